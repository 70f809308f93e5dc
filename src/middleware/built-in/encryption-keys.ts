import { typeOf } from '../../encoding/types';
import { refusal } from './options';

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

/**
 * Imports a key, throwing synchronously if it is unusable. No error message includes key material.
 */
export function importKey(name: string, key: unknown, usages: KeyUsage[]): Promise<CryptoKey> {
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
