import { encodeBase64 } from '../../encoding/bytes';
import type { Serializer } from '../../encoding/serializer';
import { overLimit, RunCacheError } from '../../errors';
import { declaredSize, inflate, platformGzip } from '../../platform/gzip';
import type { Bytes } from '../../util/bytes';
import type { Middleware } from '../middleware';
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
import { parseBytes, parseOptions } from './options';

const DEFAULT_THRESHOLD = 1024;
const MAX_VALUE_BYTES = 64 * 1024 * 1024;
const MAX_SNAPSHOT_BYTES = 500_000_000;
/** The payload's leading type byte, which `threshold` and `maxInflatedBytes` do not count. */
const KIND_BYTES = 1;

/** The options of {@link compression}. */
export interface CompressionOptions extends CodecOptions {
  /** Data smaller than this many bytes is stored uncompressed. Default 1,024. */
  threshold?: number | undefined;
  /**
   * The limit on uncompressed size, in bytes. Larger data is neither written nor read. Default: 64
   * MiB for a value, 500 MB for a snapshot.
   */
  maxInflatedBytes?: number | undefined;
}

/**
 * Middleware that compresses values, or the snapshot, with gzip. Data that would not shrink is
 * stored uncompressed.
 */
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
    // Always compress text that starts with our marker, or a read would try to decompress it.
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

/**
 * Returns `undefined` for a value with no encoding, such as a class instance. Memory can still hold
 * it, uncompressed.
 */
function payloadIfAny(value: unknown, serializer?: Serializer): Bytes | undefined {
  try {
    return toPayload(value, serializer);
  } catch (error) {
    if (error instanceof RunCacheError) return undefined;
    throw error;
  }
}
