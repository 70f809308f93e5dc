import assert from 'node:assert/strict';
import { makeKeys } from '../data.mjs';
import { importBuild } from '../harness/build.mjs';
import { liveBytes, timePerCall } from '../harness/measure.mjs';

const { createCache } = await importBuild('index');

const MAX_BYTES = 100_000_000;

/** Each takes `[key, value]` pairs, and returns a search for the keys that hold a value. */
const finders = {
  async 'runcache-ts'(pairs) {
    const cache = createCache();
    for (const [key, value] of pairs) await cache.set({ key, value });
    return (value) => cache.findKeys({ value });
  },
  async yardstick(pairs) {
    const map = new Map(pairs);
    return async (wanted) => {
      const keys = [];
      for (const [key, value] of map) if (value === wanted) keys.push(key);
      return keys;
    };
  },
};

async function findByValue(name, { entries }) {
  const keys = makeKeys(entries);
  const values = makeKeys(entries, (i) => `the value of entry ${i}`);
  const find = await finders[name](keys.map((key, i) => [key, values[i]]));

  // A prime stride spreads the searches over the whole cache.
  const time = await timePerCall((i) => find(values[(i * 7919) % entries]));
  assert.deepEqual(await find(values.at(-1)), [keys.at(-1)]);
  return time;
}

/** A flat string that shares no memory: what `padEnd` returns is a rope of repeated parts. */
const distinctText = (i, length) => Buffer.alloc(length, `${i} `).toString('latin1');

async function retainedBytes(length) {
  const before = await liveBytes();
  const cache = createCache({ maxBytes: MAX_BYTES });
  // Until every entry has been replaced once, so that what eviction leaves behind counts too.
  for (let i = 0; cache.getStats().evictions <= i / 2; i++) {
    await cache.set({ key: `user:${i}`, value: distinctText(i, length) });
  }
  const after = await liveBytes();

  const { bytes } = cache.getStats();
  assert.ok(bytes > 0.99 * MAX_BYTES && bytes <= MAX_BYTES);
  return after - before;
}

const heap = (length) => ({
  title: `heap retained by strings of ${length.toLocaleString('en-US')} characters, against maxBytes`,
  unit: 'MB',
  target: 1.5,
  rounds: 1,
  contenders: ['runcache-ts', 'yardstick'],
  sample: async (name) => (name === 'yardstick' ? MAX_BYTES : await retainedBytes(length)) / 1e6,
});

export default {
  title: ({ entries }) => `Searching ${entries.toLocaleString('en-US')} entries, and byte limits`,
  subject: 'runcache-ts',
  baseline: 'yardstick',
  workloads: {
    find: {
      title: 'findKeys by value, against a loop over a Map',
      unit: 'ns',
      target: 5,
      contenders: Object.keys(finders),
      sample: findByValue,
    },
    'heap-small': heap(20),
    'heap-large': heap(10_000),
  },
};
