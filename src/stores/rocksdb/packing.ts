// The prebuilt RocksDB has no option for compression, so records are compressed here.
import { promisify } from 'node:util';
import { deflate, inflate } from 'node:zlib';
import { decode, encode, unreadable } from '../key-value/records';

const COMPRESS_FROM = 1024;
const OPEN_BRACE = 0x7b;

export async function pack(record: object): Promise<Buffer> {
  const plain = Buffer.from(encode(record));
  if (plain.length < COMPRESS_FROM) return plain;
  const small = await promisify(deflate)(plain, { level: 1 });
  return small.length < plain.length ? small : plain;
}

export async function unpack<T>(bytes: Buffer): Promise<T> {
  if (bytes[0] === OPEN_BRACE) return decode(bytes.toString());
  const plain = await promisify(inflate)(bytes).catch((cause: unknown) => {
    throw unreadable(cause);
  });
  return decode(plain.toString());
}
