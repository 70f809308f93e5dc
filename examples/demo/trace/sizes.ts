import { basename } from 'node:path';
import type { EvictionPolicy } from 'runcache-ts';
import { count, percent, table } from '../format';
import { createProgress } from './progress';
import { createRecording, type Recording } from './recording';
import { createSimulation, fewHitsNote } from './simulation';
import { readTrace, type Trace } from './trace';

export interface Sizing extends Trace {
  policies: EvictionPolicy[];
}

const MAX_SIZES = 10;

/** The largest sizes in the series 1, 2, 5, 10, 20… that cannot hold every key. */
function sizesBelow(distinctKeys: number): number[] {
  const sizes: number[] = [];
  for (let power = 1; power < distinctKeys; power *= 10) sizes.push(power, 2 * power, 5 * power);
  return sizes.filter((size) => size < distinctKeys).slice(-MAX_SIZES);
}

async function measure(recording: Recording, requests: number, policies: EvictionPolicy[]) {
  const sizes = sizesBelow(recording.distinctKeys());
  const progress = createProgress(process.stderr);
  const rows: string[][] = [];
  let replayed = 0;

  for (const size of sizes) {
    const row = [count(size)];
    for (const policy of policies) {
      const simulation = createSimulation(size, policy);
      for await (const keys of recording.play()) {
        await simulation.read(keys);
        replayed += keys.length;
        progress.setFraction(replayed / (requests * sizes.length * policies.length));
        progress.show(replayed);
      }
      row.push(percent(requests - simulation.misses(), requests));
      await simulation.close();
    }
    rows.push(row);
  }
  progress.clear();
  return rows;
}

/** Reports hit ratio against cache size, up to the size that holds every key. */
export async function compareSizes({ policies, ...trace }: Sizing): Promise<string> {
  const recording = await createRecording();
  try {
    const { requests, notes } = await readTrace(trace, recording.add);
    const keys = recording.distinctKeys();
    const figures = table([
      ['entries', ...policies],
      ...(await measure(recording, requests, policies)),
      // With room for every key, only the first request for each one misses.
      [count(keys), ...policies.map(() => percent(requests - keys, requests))],
    ]);
    return [
      `${basename(trace.file)}: hit ratio by cache size, for ${count(requests)} requests`,
      ...notes,
      ...fewHitsNote(requests - keys, requests),
      `\n${figures}\n`,
      'The last row holds every key: a larger cache gains nothing.',
    ].join('\n');
  } finally {
    await recording.close();
  }
}
