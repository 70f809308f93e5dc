import { readLines, toKey } from './lines';
import type { OnProgress } from './text';

/** Streams a file that is known to hold one key a line, as the benchmarks' traces do. */
export async function* readKeys(file: string, onProgress: OnProgress): AsyncGenerator<string[]> {
  for await (const lines of readLines(file, onProgress)) {
    yield lines.map((line) => toKey(file, line));
  }
}
