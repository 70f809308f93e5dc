import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { InputError } from '../input-error';

export type OnProgress = (fraction: number) => void;
type Bytes = AsyncIterableIterator<Buffer>;

const SIGNATURE_BYTES = 2;
const GZIP = '1f8b';
const READ_FAULTS: Record<string, string> = {
  ENOENT: 'does not exist',
  EISDIR: 'is a directory, not a file',
  Z_BUF_ERROR: 'is a truncated gzip file',
  Z_DATA_ERROR: 'is a corrupt gzip file',
};

/** Streams a file as text. Its first bytes, not its name, tell gzip and the encoding. */
export async function* readText(file: string, onProgress: OnProgress): AsyncGenerator<string> {
  try {
    const stored = await peek(readBytes(file, onProgress));
    const plain = stored.signature === GZIP ? await peek(gunzip(stored.bytes)) : stored;
    const decoder = new TextDecoder(encodingOf(plain.signature));
    for await (const chunk of plain.bytes) yield decoder.decode(chunk, { stream: true });
    yield decoder.decode();
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new InputError(`${file} ${READ_FAULTS[code] ?? `cannot be read: ${message}`}`);
  }
}

async function* readBytes(file: string, onProgress: OnProgress): Bytes {
  const { size } = await stat(file);
  const stream = createReadStream(file);
  for await (const chunk of stream) {
    // A pipe has no size.
    if (size > 0) onProgress(stream.bytesRead / size);
    yield chunk;
  }
}

function gunzip(bytes: Bytes): Bytes {
  // Errors reach whoever iterates, so the callback has nothing to do.
  return pipeline(bytes, createGunzip(), () => {})[Symbol.asyncIterator]();
}

/** Shows a stream's first bytes in hex without consuming them. */
async function peek(source: Bytes): Promise<{ signature: string; bytes: Bytes }> {
  let head = Buffer.alloc(0);
  while (head.length < SIGNATURE_BYTES) {
    const { done, value } = await source.next();
    if (done) break;
    head = Buffer.concat([head, value]);
  }
  async function* rejoin() {
    yield head;
    yield* source;
  }
  return { signature: head.toString('hex', 0, SIGNATURE_BYTES), bytes: rejoin() };
}

/** UTF-16 shows by its byte-order mark, or by the zero half of an ASCII character. */
function encodingOf(signature: string): string {
  if (/^(fffe|..00)$/.test(signature)) return 'utf-16le';
  if (/^(feff|00..)$/.test(signature)) return 'utf-16be';
  return 'utf-8';
}
