import { yieldTurn } from './turns.mjs';

const WARM_UP_MS = 200;
const TURN_MS = 20;
const TURNS = 20;
const MAX_BATCH = 4096;

/**
 * The mean nanoseconds of an awaited `call(index)`, over short turns that alternate with the other
 * contenders': a shared machine changes speed from one second to the next.
 * For calls that use something up, `restore` runs off the clock before every `batch` calls.
 */
export async function timePerCall(call, { restore, batch } = {}) {
  let index = 0;
  let size = batch ?? 1;

  async function runBatch(first, end) {
    for (let i = first; i < end; i++) await call(i);
  }

  async function runFor(duration) {
    const deadline = performance.now() + duration;
    const first = index;
    let spent = 0;
    do {
      await restore?.();
      const started = performance.now();
      await runBatch(index, (index += size));
      const elapsed = performance.now() - started;
      spent += elapsed;
      // Long enough batches hide the cost of reading the clock; short ones bound a slow peer.
      if (!batch && elapsed < 1 && size < MAX_BATCH) size *= 2;
    } while (performance.now() < deadline);
    return (spent * 1e6) / (index - first);
  }

  globalThis.gc();
  await runFor(WARM_UP_MS);
  let total = 0;
  for (let turn = 0; turn < TURNS; turn++) {
    yieldTurn();
    total += await runFor(TURN_MS);
  }
  return total / TURNS;
}

/** The bytes that can be reached on the heap and in array buffers. */
export async function liveBytes() {
  // Array buffers are released a little after the collection that finds them dead.
  for (let pass = 0; pass < 3; pass++) {
    globalThis.gc();
    await new Promise(setImmediate);
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** The least sample that `rank` percent of them do not exceed. */
export const percentile = (samples, rank) =>
  samples.toSorted((a, b) => a - b)[Math.ceil((samples.length * rank) / 100) - 1];
