import assert from 'node:assert/strict';
import { contenders } from '../contenders.mjs';
import { fill, makeKeys, skewed, TTL, uniform, VALUE } from '../data.mjs';
import { liveBytes, timePerCall } from '../harness/measure.mjs';

const EVERYONE = Object.keys(contenders);
const MEMORY_ENTRIES = 200_000;

const getHit = (settings) => async (name, options) => {
  const { get, set } = await contenders[name]({ ...options, ...settings });
  const keys = makeKeys(options.entries);
  const keyAt = uniform(keys);
  await fill(set, keys);

  const time = await timePerCall((i) => get(keyAt(i)));
  for (const key of [keys[0], keys.at(-1)]) assert.equal(await get(key), VALUE);
  return time;
};

async function getMiss(name, { entries }) {
  const { get, set } = await contenders[name]({ entries, ttl: TTL });
  const keys = makeKeys(2 * entries);
  await fill(set, keys.splice(0, entries));
  assert.equal(await get(keys[0]), undefined);
  const keyAt = uniform(keys);
  return timePerCall((i) => get(keyAt(i)));
}

async function overwrite(name, { entries }) {
  const { set } = await contenders[name]({ entries, ttl: TTL });
  const keys = makeKeys(entries);
  await fill(set, keys);
  const keyAt = uniform(keys);
  return timePerCall((i) => set(keyAt(i), VALUE));
}

/** One eviction first, since until then every entry is in the policy's window. */
async function adaptiveHit(name, { entries }) {
  const { get, set } = await contenders[name]({ entries, evictionPolicy: 'ADAPTIVE' });
  const keys = makeKeys(entries + 1);
  await fill(set, keys);
  const values = await Promise.all(keys.map(get));
  const held = keys.filter((_, index) => values[index]);
  assert.equal(held.length, entries);
  const keyAt = uniform(held);
  return timePerCall((i) => get(keyAt(i)));
}

async function evictingSet(name, { entries }) {
  const { get, set } = await contenders[name]({ entries, ttl: TTL });
  // Going round more keys than fit, each has been evicted before it comes up again.
  const keys = makeKeys(4 * entries);
  const keyAt = (i) => keys[i % keys.length];
  await fill(set, keys.slice(-entries));

  let last;
  const time = await timePerCall((i) => set(keyAt((last = i)), VALUE));
  assert.equal(await get(keyAt(last)), VALUE);
  if (name !== 'Map') assert.equal(await get(keyAt(last + 3 * entries)), undefined);
  return time;
}

async function skewedGetOrSet(name, { entries }) {
  const { getOrSet, set } = await contenders[name]({ entries });
  const keys = makeKeys(10 * entries);
  const keyAt = skewed(keys);
  await fill(set, keys.slice(0, entries).reverse());

  const time = await timePerCall((i) => getOrSet(keyAt(i)));
  assert.equal(await getOrSet('a new key'), VALUE);
  return time;
}

async function bytesPerEntry(name, { evictionPolicy }) {
  // One key too many makes a policy set up what it needs to evict.
  // The keys, the value and the contender's code exist before the count starts.
  const keys = makeKeys(MEMORY_ENTRIES + (evictionPolicy ? 1 : 0));

  await contenders[name]({ entries: 1 });
  const before = await liveBytes();

  const { get, set } = await contenders[name]({
    entries: MEMORY_ENTRIES,
    ttl: TTL,
    evictionPolicy,
  });
  await fill(set, keys);
  const after = await liveBytes();

  for (const key of [keys[MEMORY_ENTRIES / 2], keys.at(-1)]) assert.equal(await get(key), VALUE);
  return (after - before) / MEMORY_ENTRIES;
}

const timed = (title, target, sample) => ({
  title,
  unit: 'ns',
  target,
  sample,
  contenders: EVERYONE,
});

export default {
  title: ({ entries }) => `Cost per awaited call, ${entries.toLocaleString('en-US')} entries, LRU`,
  subject: 'runcache-ts',
  baseline: 'lru-cache',
  workloads: {
    get: timed('get hit', 1.1, getHit({})),
    'get-ttl': timed('get hit with a TTL', 1.1, getHit({ ttl: TTL })),
    set: timed('set with a TTL, evicting', 1.25, evictingSet),
    'get-or-set': timed('getOrSet on skewed keys', 0.5, skewedGetOrSet),
    middleware: {
      ...timed('get through 3 middleware', 1.1, getHit({ layers: 3 })),
      contenders: ['runcache-ts', 'lru-cache', 'run-cache'],
    },
    miss: timed('get miss', 1.2, getMiss),
    overwrite: timed('set with a TTL, overwriting', 1.25, overwrite),
    memory: {
      title: `one of ${MEMORY_ENTRIES.toLocaleString('en-US')} entries with a TTL`,
      unit: 'bytes',
      target: 1.6,
      rounds: 1,
      contenders: EVERYONE,
      sample: bytesPerEntry,
    },
    'adaptive-get': {
      ...timed('get hit under ADAPTIVE', 1.6, adaptiveHit),
      contenders: ['runcache-ts', 'lru-cache'],
    },
    'adaptive-memory': {
      title: 'the same entry under ADAPTIVE',
      unit: 'bytes',
      rounds: 1,
      contenders: ['runcache-ts', 'lru-cache'],
      sample: (name) => bytesPerEntry(name, { evictionPolicy: 'ADAPTIVE' }),
    },
  },
};
