import { basename } from 'node:path';
import { createCache, type EvictionPolicy } from 'runcache-ts';
import { count, percent, table } from '../format';
import { InputError } from '../input-error';
import { readKeys } from './keys';
import { createProgress } from './progress';

export interface Replay {
  file: string;
  entries: number;
  policy: EvictionPolicy;
}

/** Reads each key of a request log through an empty cache, and reports the hit ratio. */
export async function replayTrace({ file, entries, policy }: Replay): Promise<string> {
  const cache = createCache({ maxEntries: entries, evictionPolicy: policy });
  const progress = createProgress(process.stderr);
  const started = performance.now();
  let requests = 0;
  let misses = 0;
  const sourceFn = () => ++misses;

  try {
    for await (const keys of readKeys(file, progress.setFraction)) {
      // getOrSet takes its key literally, so a `*` in the log is no pattern.
      for (const key of keys) await cache.getOrSet({ key, sourceFn });
      requests += keys.length;
      progress.show(requests);
    }
  } finally {
    progress.clear();
  }
  if (requests === 0) throw new InputError(`${file} is empty: expected one key a line`);

  const figures = table([
    ['requests', count(requests)],
    ['hits', count(requests - misses)],
    ['misses', count(misses)],
    ['hit ratio', percent(requests - misses, requests)],
    ['time', `${((performance.now() - started) / 1000).toFixed(2)} s`],
  ]);
  return `${basename(file)} through ${count(entries)} entries under ${policy}\n\n${figures}`;
}
