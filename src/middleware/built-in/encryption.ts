import { encodeBase64, toUtf8 } from '../../encoding/bytes';
import { typeOf } from '../../encoding/types';
import { refusal, RunCacheError } from '../../errors';
import { globals } from '../../platform/host';
import type { Bytes } from '../../util/bytes';
import type { Middleware } from '../middleware';
import { applyCodec, type CodecOptions } from './codec';
import { contentsOf, ENCRYPTED, fromPayload, headerOf, isMarked, toPayload } from './format';
import { parseOptions } from './options';

/** A multiple of three, so that its base64 can be joined to the ciphertext's. */
const NONCE_BYTES = 12;

/** The options of {@link encryption}. */
export interface EncryptionOptions extends CodecOptions {
  /** The key that encrypts every write. Reads try it first. */
  key: EncryptionKey;
  /** Older keys, for key rotation. Reads try them in order if `key` fails. Default: none. */
  previousKeys?: readonly EncryptionKey[] | undefined;
}

/**
 * Middleware that encrypts values, or the snapshot, with AES-256-GCM. A value that cannot be
 * decrypted is reported to the `ERROR` event and read as a miss. With `scope: 'value'`, the
 * default, cache keys, tags and metadata are not encrypted.
 */
export function encryption(options: EncryptionOptions): Middleware {
  const { key, previousKeys = [] } = parseOptions('encryption', options, [
    'key',
    'previousKeys',
    'scope',
    'keys',
  ]);
  if (!Array.isArray(previousKeys)) throw refusal('`previousKeys` must be an array');
  if (!globals.crypto?.subtle)
    throw new RunCacheError('UNSUPPORTED', '`encryption` needs WebCrypto: in a browser, use HTTPS');
  const current = importKey('key', key, ['encrypt', 'decrypt']);
  const secrets = [
    current,
    ...Array.from(previousKeys, (old, index) =>
      importKey(`previousKeys[${index}]`, old, ['decrypt']),
    ),
  ];
  return applyCodec(
    {
      verbs: { encode: 'encrypt', decode: 'decrypt' },
      encode: (value, cacheKey, serializer) =>
        encrypt(current, toPayload(value, serializer), cacheKey),
      decode: async (stored, cacheKey, serializer) =>
        fromPayload(await decrypt(secrets, stored, cacheKey), serializer),
    },
    options,
  );
}

async function encrypt(secret: Promise<CryptoKey>, payload: Bytes, cacheKey: string) {
  const nonce = crypto.getRandomValues(new Uint8Array(NONCE_BYTES));
  const sealed = await crypto.subtle.encrypt(algorithmFor(nonce, cacheKey), await secret, payload);
  return headerOf(ENCRYPTED) + encodeBase64(nonce) + encodeBase64(new Uint8Array(sealed));
}

async function decrypt(secrets: Promise<CryptoKey>[], stored: unknown, cacheKey: string) {
  if (!isMarked(ENCRYPTED, stored)) throw new Error('it is not encrypted');
  const bytes = contentsOf(ENCRYPTED, stored);
  const algorithm = algorithmFor(bytes.subarray(0, NONCE_BYTES), cacheKey);
  const sealed = bytes.subarray(NONCE_BYTES);
  for (const secret of secrets) {
    const payload = await crypto.subtle.decrypt(algorithm, await secret, sealed).catch(() => null);
    if (payload) return new Uint8Array(payload);
  }
  throw new Error('it was altered, moved, or encrypted with another key');
}

function algorithmFor(iv: Bytes, cacheKey: string): AesGcmParams {
  // Use JSON, since UTF-8 alone would not tell apart keys that differ only in a lone surrogate.
  const additionalData = toUtf8(headerOf(ENCRYPTED) + JSON.stringify(cacheKey));
  return { name: 'AES-GCM', iv, additionalData };
}

const KEY_BYTES = 32;

/**
 * A Web Crypto `CryptoKey`. It is declared by shape so that Node's and the DOM's types both fit.
 */
export interface WebCryptoKey {
  /** `'secret'` for a symmetric key. */
  readonly type: string;
  /** The algorithm that the key was made for. */
  readonly algorithm: { readonly name: string };
  /** What the key may be used for. */
  readonly usages: readonly string[];
}

/** 32 random bytes, or a 256-bit AES-GCM `CryptoKey`. */
export type EncryptionKey = ArrayBuffer | ArrayBufferView | WebCryptoKey;

/** Imports a key, or throws at once if it is unusable. No message includes key material. */
function importKey(name: string, key: unknown, usages: KeyUsage[]): Promise<CryptoKey> {
  const type = typeOf(key);
  if (Object.prototype.toString.call(key) === '[object CryptoKey]')
    return Promise.resolve(checked(name, key as CryptoKey, usages));
  if (type !== 'ArrayBuffer' && !ArrayBuffer.isView(key))
    throw refusal(`\`${name}\` must be ${KEY_BYTES} bytes or a CryptoKey, not of type ${type}`);

  const bytes = ArrayBuffer.isView(key)
    ? new Uint8Array(key.buffer, key.byteOffset, key.byteLength)
    : new Uint8Array(key as ArrayBuffer);
  if (bytes.length !== KEY_BYTES)
    throw refusal(`\`${name}\` must be ${KEY_BYTES} bytes, not ${bytes.length}`);
  const isExtractable = false;
  return crypto.subtle.importKey('raw', bytes.slice(), 'AES-GCM', isExtractable, usages);
}

function checked(name: string, key: CryptoKey, usages: KeyUsage[]): CryptoKey {
  const algorithm = key.algorithm as AesKeyAlgorithm;
  if (algorithm.name !== 'AES-GCM' || algorithm.length !== KEY_BYTES * 8)
    throw refusal(`\`${name}\` must be a CryptoKey for AES-GCM with a length of 256`);
  const missing = usages.find((usage) => !key.usages.includes(usage));
  if (missing) throw refusal(`\`${name}\` must be a CryptoKey that may ${missing}`);
  return key;
}
