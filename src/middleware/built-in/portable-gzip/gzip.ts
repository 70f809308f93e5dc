// gzip (RFC 1952), for hosts that have none.
import { concat, type Bytes } from '../bytes';
import { deflate } from './deflate';
import { damaged, inflate } from './inflate';

/** The magic number, the method and no flags, as zlib and browsers write them. */
const SIGNATURE = [0x1f, 0x8b, 8, 0];
const HEADER_BYTES = 10;
const TRAILER_BYTES = 8;

export const PORTABLE_GZIP = {
  deflate(bytes: Bytes): Bytes {
    const [header, trailer] = [new Uint8Array(HEADER_BYTES), new Uint8Array(TRAILER_BYTES)];
    header.set(SIGNATURE);
    viewOf(trailer).setUint32(0, crc32(bytes), true);
    viewOf(trailer).setUint32(4, bytes.length, true);
    return concat([header, deflate(bytes), trailer]);
  },

  inflate(bytes: Bytes, size: number): Bytes {
    if (SIGNATURE.some((byte, at) => bytes[at] !== byte)) damaged();
    const output = inflate(bytes.subarray(HEADER_BYTES, -TRAILER_BYTES), size);
    const checksum = viewOf(bytes.subarray(-TRAILER_BYTES)).getUint32(0, true);
    return checksum === crc32(output) ? output : damaged();
  },
};

const viewOf = ({ buffer, byteOffset }: Bytes) => new DataView(buffer, byteOffset);

function crc32(bytes: Bytes): number {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (-(crc & 1) & 0xedb88320);
  }
  return ~crc >>> 0;
}
