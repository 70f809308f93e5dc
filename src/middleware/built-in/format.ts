// The stored format of `encryption` and `compression`. See docs/reference/snapshot-format.md.
import { decodeBase64, encodeBase64, fromUtf8, toUtf8, toUtf8After } from '../../encoding/bytes';
import { isJson } from '../../encoding/rich-values';
import { decodeRich, encodeRich, type Serializer } from '../../encoding/serializer';
import { typeOf } from '../../encoding/types';
import { quietly } from '../../errors';
import { nodeBuffer } from '../../platform/host';
import { concat, type Bytes } from '../../util/bytes';

const VERSION = '1:';
export const ENCRYPTED = 'runcache:aes:';
export const COMPRESSED = 'runcache:gzip:';

/** UTF-8 cannot hold half of a surrogate pair. */
const LONE_SURROGATE = /\p{Surrogate}/u;

export function isMarked(marker: string, value: unknown): value is string {
  return typeof value === 'string' && value.startsWith(marker);
}

export const headerOf = (marker: string) => marker + VERSION;

/** Decodes the bytes after a marker. Throws on an unknown version or invalid base64. */
export function contentsOf(marker: string, text: string): Bytes {
  const header = headerOf(marker);
  if (!text.startsWith(header)) throw new Error('its format is of an unknown version');
  const bytes = decodeBase64(text.slice(header.length));
  if (!bytes) throw new Error('it is damaged');
  return bytes;
}

/** Encodes a value as a type byte followed by its contents. Throws if it has no encoding. */
export function toPayload(value: unknown, serializer?: Serializer): Bytes {
  if (isMarked(headerOf(COMPRESSED), value)) {
    // Unwrap compressed text to bytes, so that encrypting it does not apply base64 twice.
    const gzip = decodeBase64(value.slice(headerOf(COMPRESSED).length));
    if (gzip) return concat([toUtf8('z'), gzip]);
  }
  if (typeof value === 'string' && !LONE_SURROGATE.test(value)) return toUtf8After('s', value);
  const type = typeOf(value);
  if (type === 'Buffer' || type === 'Uint8Array')
    return concat([toUtf8(type === 'Buffer' ? 'b' : 'u'), value as Uint8Array]);
  if (isJson(value, new Set())) return toUtf8After('j', JSON.stringify(value));
  return toUtf8After('r', JSON.stringify(encodeRich(value, serializer)));
}

export function fromPayload(payload: Bytes, serializer?: Serializer): unknown {
  const body = payload.subarray(1);
  switch (String.fromCharCode(payload[0] ?? 0)) {
    case 's':
      return fromUtf8(body);
    case 'j':
      return parseJson(body);
    case 'r':
      return decodeRich(parseJson(body), serializer);
    case 'b':
      return nodeBuffer()?.from(body) ?? new Uint8Array(body);
    case 'u':
      return new Uint8Array(body);
    case 'z':
      return headerOf(COMPRESSED) + encodeBase64(body);
    default:
      throw new Error('its contents are of an unknown kind');
  }
}

function parseJson(bytes: Bytes): unknown {
  return quietly('its contents are not JSON', () => JSON.parse(fromUtf8(bytes)) as unknown);
}
