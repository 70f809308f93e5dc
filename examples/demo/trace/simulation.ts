import { createCache, type EvictionPolicy } from 'runcache-ts';

/** An empty cache that counts the misses of the keys that are read through it. */
export function createSimulation(entries: number, policy: EvictionPolicy) {
  const cache = createCache({ maxEntries: entries, evictionPolicy: policy });
  let misses = 0;
  const sourceFn = () => ++misses;

  return {
    async read(keys: string[]) {
      // getOrSet takes its key literally, so a `*` in the log is no pattern.
      for (const key of keys) await cache.getOrSet({ key, sourceFn });
    },
    misses: () => misses,
    close: () => cache.shutdown(),
  };
}

/** A format that we do not know is read as whole lines, and then next to nothing repeats. */
export const fewHitsNote = (hits: number, requests: number): string[] =>
  hits < requests / 50
    ? ['Hardly any request hits. If the key includes a time or an id, see --column and --format.']
    : [];
