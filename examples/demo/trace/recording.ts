import { randomUUID } from 'node:crypto';
import { open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { count } from '../format';
import { InputError } from '../input-error';

const MAX_DISTINCT_KEYS = 5_000_000;
const BATCH_KEYS = 16_384;

/** Keeps a trace to replay many times: each distinct key in memory, their order in a file. */
export async function createRecording() {
  const path = join(tmpdir(), `runcache-trace-${randomUUID()}`);
  const file = await open(path, 'wx+').catch(({ message }: Error) => {
    throw new InputError(`Comparing sizes needs a temporary file, or pass --entries: ${message}`);
  });
  // The open file stays usable, and nothing is left behind however the process ends.
  await unlink(path);
  const ids = new Map<string, number>();
  const distinct: string[] = [];

  function idOf(key: string): number {
    const known = ids.get(key);
    if (known !== undefined) return known;
    if (ids.size === MAX_DISTINCT_KEYS) {
      throw new InputError(
        `Over ${count(MAX_DISTINCT_KEYS)} distinct keys are too many to compare sizes: pass --entries N`,
      );
    }
    // A substring would keep its whole chunk of the log in memory.
    const copy = structuredClone(key);
    ids.set(copy, distinct.length);
    return distinct.push(copy) - 1;
  }

  return {
    add: (keys: string[]) => file.writeFile(new Uint8Array(Uint32Array.from(keys, idOf).buffer)),
    distinctKeys: () => distinct.length,
    async *play(): AsyncGenerator<string[]> {
      const batch = new Uint32Array(BATCH_KEYS);
      for (let position = 0; ;) {
        const { bytesRead } = await file.read(batch, 0, batch.byteLength, position);
        if (bytesRead === 0) return;
        position += bytesRead;
        const read = batch.subarray(0, bytesRead / batch.BYTES_PER_ELEMENT);
        yield Array.from(read, (id) => distinct[id] as string);
      }
    },
    close: () => file.close(),
  };
}

export type Recording = Awaited<ReturnType<typeof createRecording>>;
