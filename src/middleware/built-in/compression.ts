import type { Serializer } from '../../encoding/serializer';
import { overLimit, RunCacheError } from '../../errors';
import type { Middleware } from '../middleware';
import { encodeBase64, type Bytes } from './bytes';
import { applyCodec, type CodecOptions } from './codec';
import {
  COMPRESSED,
  contentsOf,
  ENCRYPTED,
  fromPayload,
  headerOf,
  isMarked,
  toPayload,
} from './format';
import { declaredSize, inflate, platformGzip } from './gzip';
import { parseBytes, parseOptions } from './options';

const DEFAULT_THRESHOLD = 1024;
const MAX_VALUE_BYTES = 64 * 1024 * 1024;
const MAX_SNAPSHOT_BYTES = 500_000_000;
/** The byte that tells a payload's kind, which the options do not count. */
const KIND_BYTES = 1;

/** The options of {@link compression}. */
export interface CompressionOptions extends CodecOptions {
  /** What takes fewer bytes is stored as it is. The default is 1,024. */
  threshold?: number;
  /** What takes more is neither written nor read: 64 MiB for a value, 500 MB for a snapshot. */
  maxInflatedBytes?: number;
}

/** Compresses values, or the snapshot, with gzip. What would not shrink is stored as it is. */
export function compression(options: CompressionOptions = {}): Middleware {
  const {
    scope,
    threshold = DEFAULT_THRESHOLD,
    maxInflatedBytes = scope === 'snapshot' ? MAX_SNAPSHOT_BYTES : MAX_VALUE_BYTES,
  } = parseOptions('compression', options, ['threshold', 'maxInflatedBytes', 'scope', 'keys']);
  parseBytes('threshold', threshold);
  parseBytes('maxInflatedBytes', maxInflatedBytes);
  const gzip = platformGzip();

  async function encode(value: unknown, _key: string, serializer?: Serializer) {
    // Ciphertext does not shrink.
    const payload = isMarked(ENCRYPTED, value) ? undefined : payloadIfAny(value, serializer);
    if (!payload) return value;
    const size = payload.length - KIND_BYTES;
    checkSize(size, maxInflatedBytes);
    // Left as it is, text with our marker would be taken for our own when it is read.
    const mustWrap = isMarked(COMPRESSED, value);
    if (size < threshold && !mustWrap) return value;
    const text = headerOf(COMPRESSED) + encodeBase64(await gzip.deflate(payload));
    return mustWrap || text.length < size ? text : value;
  }

  async function decode(stored: unknown, _key: string, serializer?: Serializer) {
    if (!isMarked(COMPRESSED, stored)) return stored;
    const bytes = contentsOf(COMPRESSED, stored);
    checkSize(declaredSize(bytes) - KIND_BYTES, maxInflatedBytes);
    return fromPayload(await inflate(gzip, bytes), serializer);
  }

  return applyCodec(
    { verbs: { encode: 'compress', decode: 'decompress' }, encode, decode },
    options,
  );
}

function checkSize(size: number, limit: number): void {
  if (size > limit) throw overLimit('value', limit, 'inflated bytes');
}

/** Memory can hold what has no encoding, such as an instance of a class. */
function payloadIfAny(value: unknown, serializer?: Serializer): Bytes | undefined {
  try {
    return toPayload(value, serializer);
  } catch (error) {
    if (error instanceof RunCacheError) return undefined;
    throw error;
  }
}
