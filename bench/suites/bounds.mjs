// What must stay bounded however much the cache holds or has done.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { makeKeys, VALUE as value } from '../data.mjs';
import { importBuild } from '../harness/build.mjs';
import { liveBytes } from '../harness/measure.mjs';

const { createCache } = await importBuild('index');

const MILLION = 1_000_000;
const LASTING = 1000;
const STALL_LIMIT_MS = 10;

/**
 * The longest gap between the ticks of a 1 ms timer until `isOver`, less that millisecond. A busy
 * loop would see shorter gaps, but would itself make garbage enough for long collections.
 */
async function longestGap(isOver) {
  let longest = 0;
  for (let last = performance.now(); !isOver();) {
    await sleep(1);
    const now = performance.now();
    longest = Math.max(longest, now - last - 1);
    last = now;
  }
  return longest;
}

function longestGapIn(milliseconds) {
  const end = Date.now() + milliseconds;
  return longestGap(() => Date.now() > end);
}

/** Some entries stay, and the watch goes on while the table tidies up after the rest. */
async function longestStall() {
  const cache = createCache();
  const deadline = Date.now() + 5000;
  for (const [index, key] of makeKeys(MILLION + LASTING).entries())
    await cache.set({ key, value, ttl: index < LASTING ? Infinity : deadline - Date.now() });
  globalThis.gc();
  await sleep(deadline - Date.now() - 100);

  const expiring = await longestGap(() => cache.getStats().entries === LASTING);
  assert.equal(cache.getStats().expirations, MILLION);
  return Math.max(expiring, await longestGapIn(500));
}

/** The longest single `delete` as a bare Map is emptied: it rehashes all at once as it shrinks. */
function longestMapDelete() {
  const keys = makeKeys(MILLION);
  const map = new Map(keys.map((key) => [key, value]));
  return keys.reduce((longest, key) => {
    const started = performance.now();
    map.delete(key);
    return Math.max(longest, performance.now() - started);
  }, 0);
}

const STALLS = {
  measured: longestStall,
  against: () => STALL_LIMIT_MS,
  Map: longestMapDelete,
  // What the machine alone adds, over about as long.
  idle: () => longestGapIn(2500),
};

async function stampede(cache, key) {
  const remove = cache.use(async (value, _context, next) => next(value));
  const read = () => cache.getOrSet({ key, sourceFn: async () => value, ttl: 200 });
  await Promise.all(Array.from({ length: 50 }, read));
  remove();
}

/** One of a mix of calls, on keys, tags, namespaces and listeners that never come round again. */
function mixedCall(cache, index) {
  const era = index >> 9;
  const key = `item:${era}:${(index * 31) % 257}`;
  const tags = [`era:${era}`];
  switch (index % 64) {
    case 0:
      return cache.delete(`item:${era - 3}:1*`);
    case 1:
      return cache.invalidateByTag(`era:${era - 9}`);
    case 2:
      return cache.on('set', () => {}, { key: `item:${era}:${index}*` })();
    case 3:
      return cache.subscribe(key, () => {})();
    case 4:
      return cache.namespace(`tenant-${era}`).set({ key, value, tags });
    case 5:
      return cache.namespace(`tenant-${era - 2}`).flush();
    case 6:
      return cache.set({ key: `view:${index}`, value, dependencies: [key] });
    case 7:
      return cache.incr(`count:${era}`, 1, { ttl: 50 });
  }
  switch (index % 1024) {
    case 8:
      return stampede(cache, `hot:${index}`);
    case 9: {
      const keys = Array.from({ length: 50 }, (_, row) => `row:${index}:${row}`);
      return cache.getOrSetMany({ keys, sourceFn: (missing) => missing, ttl: 200 });
    }
    case 10:
      // A cache for one request, which nobody shuts down.
      return createCache().getOrSet({ key, sourceFn: () => value, ttl: '1h' });
  }
  if (index % 4 === 0) return cache.set({ key, value, ttl: 1 + (index % 500), tags });
  if (index % 4 === 1) return cache.getOrSet({ key, sourceFn: () => value, ttl: 200 });
  return cache.get(key);
}

/** The heap after some millions of calls. */
async function heapAfter(millions) {
  const cache = createCache({ maxEntries: 5000, evictionPolicy: 'ADAPTIVE' });
  for (let index = 0; index < millions * MILLION; index++) {
    await mixedCall(cache, index);
    if (index % 4096 === 0) await new Promise(setImmediate);
  }
  const bytes = await liveBytes();
  assert.ok(cache.getStats().evictions > 0 && cache.getStats().hits > 0);
  return bytes / 1e6;
}

export default {
  title: () => 'Bounds under load',
  subject: 'measured',
  baseline: 'against',
  needsAllCores: true,
  workloads: {
    stall: {
      title: 'longest stall as 1,000,000 entries expire, against the limit',
      unit: 'ms',
      target: 1,
      contenders: Object.keys(STALLS),
      sample: async (name) => STALLS[name](),
    },
    soak: {
      title: 'heap after 10 million mixed calls, against that after 1 million',
      unit: 'MB',
      target: 1.1,
      rounds: 1,
      contenders: ['measured', 'against'],
      sample: (name) => heapAfter(name === 'measured' ? 10 : 1),
    },
  },
};
