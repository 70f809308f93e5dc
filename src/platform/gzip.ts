import type * as zlib from 'node:zlib';
// Not `fflate/browser`, which Node before 20.19 cannot import. Bundlers choose it themselves.
import { Gunzip, gzipSync } from 'fflate';
import { concat, type Bytes } from '../util/bytes';
import type { Awaitable } from '../util/promises';
import { builtInModuleNow } from './host';

/** Up to this size zlib runs synchronously, which is faster. More would block the event loop. */
const MAX_BLOCKING_BYTES = 128 * 1024;
/** A stream inflates a whole input chunk at once, so small chunks limit how far it overshoots. */
const CHUNK_BYTES = 16 * 1024;
const MIN_GZIP_BYTES = 18;
const TRAILER_BYTES = 8;

export interface Gzip {
  deflate(bytes: Bytes): Awaitable<Bytes>;
  /** Fails as soon as the output passes `size`. */
  inflate(bytes: Bytes, size: number): Awaitable<Bytes>;
}

/** Picks Node's zlib (loaded at run time, so bundlers never see it), web streams or fflate. */
export function platformGzip(): Gzip {
  const module = ifItWorks(() => builtInModuleNow<typeof zlib>('node:zlib'));
  if (module) return nodeGzip(module);
  return ifItWorks(() => new CompressionStream('gzip')) ? WEB_GZIP : PORTABLE_GZIP;
}

/** Tests a feature by using it, since the Next.js edge runtime has stubs that throw. */
function ifItWorks<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch {
    return undefined;
  }
}

/** The inflated size, according to gzip's trailer. */
export function declaredSize(bytes: Bytes): number {
  if (bytes.length < MIN_GZIP_BYTES) throw new Error('it is damaged');
  return trailerOf(bytes).size;
}

function trailerOf({ buffer, byteOffset, length }: Bytes) {
  const view = new DataView(buffer, byteOffset + length - TRAILER_BYTES);
  const littleEndian = true;
  return { checksum: view.getUint32(0, littleEndian), size: view.getUint32(4, littleEndian) };
}

/** Stops at the size declared in the trailer, so that understating it cannot bypass the limit. */
export async function inflate(gzip: Gzip, bytes: Bytes): Promise<Bytes> {
  try {
    return await gzip.inflate(bytes, declaredSize(bytes));
  } catch (cause) {
    throw new Error('it is damaged', { cause });
  }
}

function nodeGzip(module: typeof zlib): Gzip {
  function run(name: 'gzip' | 'gunzip', bytes: Bytes, size: number, options: zlib.ZlibOptions) {
    if (size <= MAX_BLOCKING_BYTES) return module[`${name}Sync`](bytes, options) as Bytes;
    return new Promise<Bytes>((resolve, reject) =>
      module[name](bytes, options, (error, output) => (error ? reject(error) : resolve(output))),
    );
  }
  return {
    deflate: (bytes) => run('gzip', bytes, bytes.length, {}),
    // Use one output chunk that is large enough, to avoid joining many.
    inflate: (bytes, size) =>
      run('gunzip', bytes, size, { maxOutputLength: size || 1, chunkSize: size + 64 }),
  };
}

const WEB_GZIP: Gzip = {
  deflate: (bytes) => pump(bytes, new CompressionStream('gzip'), Infinity),
  inflate: (bytes, size) => pump(bytes, new DecompressionStream('gzip'), size),
};

async function pump(bytes: Bytes, codec: GenericTransformStream, limit: number): Promise<Bytes> {
  let offset = 0;
  const input = new ReadableStream<Bytes>({
    pull: (controller) =>
      offset < bytes.length
        ? controller.enqueue(bytes.subarray(offset, (offset += CHUNK_BYTES)))
        : controller.close(),
  });
  const reader = input.pipeThrough<Bytes>(codec).getReader();
  const parts: Bytes[] = [];
  let size = 0;
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    parts.push(read.value);
    size += read.value.length;
    if (size <= limit) continue;
    await reader.cancel();
    throw new Error('more output than was declared');
  }
  return concat(parts);
}

/** For hosts that have no gzip. fflate checks neither the size nor the checksum, so this does. */
export const PORTABLE_GZIP = {
  deflate: (bytes: Bytes): Bytes => gzipSync(bytes, { mtime: 0 }),

  inflate(bytes: Bytes, size: number): Bytes {
    const parts: Uint8Array[] = [];
    let written = 0;
    const stream = new Gunzip((part) => {
      parts.push(part);
      written += part.length;
      if (written > size) throw new Error('more output than was declared');
    });
    for (let start = 0; start < bytes.length; start += CHUNK_BYTES) {
      const end = start + CHUNK_BYTES;
      const isLast = end >= bytes.length;
      stream.push(bytes.subarray(start, end), isLast);
    }
    if (written < size) throw new Error('less output than was declared');
    const output = concat(parts);
    if (crc32(output) !== trailerOf(bytes).checksum) throw new Error('the checksum is wrong');
    return output;
  },
};

function crc32(bytes: Bytes): number {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (-(crc & 1) & 0xedb88320);
  }
  return ~crc >>> 0;
}
