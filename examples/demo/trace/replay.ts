import { basename } from 'node:path';
import type { EvictionPolicy } from 'runcache-ts';
import { count, percent, table } from '../format';
import { createSimulation, fewHitsNote } from './simulation';
import { readTrace, type Trace } from './trace';

export interface Replay extends Trace {
  entries: number;
  policy: EvictionPolicy;
}

/** Reads each key of a request log through an empty cache, and reports the hit ratio. */
export async function replayTrace({ entries, policy, ...trace }: Replay): Promise<string> {
  const simulation = createSimulation(entries, policy);
  let started: number | undefined;
  const { requests, notes } = await readTrace(trace, (keys) => {
    // The wait at a prompt is no part of the time.
    started ??= performance.now();
    return simulation.read(keys);
  });
  const hits = requests - simulation.misses();

  const figures = table([
    ['requests', count(requests)],
    ['hits', count(hits)],
    ['misses', count(requests - hits)],
    ['hit ratio', percent(hits, requests)],
    ['time', `${((performance.now() - (started ?? 0)) / 1000).toFixed(2)} s`],
  ]);
  const title = `${basename(trace.file)} through ${count(entries)} entries under ${policy}`;
  return [title, ...notes, ...fewHitsNote(hits, requests), '', figures].join('\n');
}
