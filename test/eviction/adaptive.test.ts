import fc from 'fast-check';
import { createCache } from 'runcache-ts';
import { range } from '../support/helpers';

const SIZE = 200;

/** The share of reads that hit, when each miss is written. */
async function hitRate(
  keys,
  config = {},
  cache = createCache({ maxEntries: SIZE, evictionPolicy: 'ADAPTIVE', ...config }),
) {
  cache.resetStats();
  for (const key of keys.map(String))
    if (!(await cache.get(key))) await cache.set({ key, value: 'x' });
  return cache.getStats().hitRate;
}

const lru = { evictionPolicy: 'LRU' };
const draws = (numRuns) =>
  fc
    .sample(fc.noBias(fc.integer({ min: 1, max: 9999 })), { seed: 1, numRuns })
    .map((draw) => draw / 10_000);

const loop = range(6000).map((index) => index % 300);
const amidScan = (name) =>
  draws(12_000).map((draw, index) => (index % 2 ? `hot${Math.floor(draw * 150)}` : name + index));
function recent(name) {
  let newest = 0;
  return draws(12_000).map(
    (draw, index) => name + (index % 4 ? newest - Math.floor(draw * 120) : ++newest),
  );
}

test('keeps part of a loop that is longer than the cache', async () => {
  expect(await hitRate(loop, lru)).toBe(0);
  expect(await hitRate(loop)).toBeGreaterThan(0.55);
});

test('keeps popular keys through a scan', async () => {
  expect(await hitRate(amidScan('scan'), lru)).toBeLessThan(0.35);
  expect(await hitRate(amidScan('scan'))).toBeGreaterThan(0.46);
});

test('follows a workload from frequency to recency and back', async () => {
  const cache = createCache({ maxEntries: SIZE, evictionPolicy: 'ADAPTIVE' });
  const [byFrequency, byRecency] = [
    await hitRate(amidScan('a'), lru),
    await hitRate(recent('a'), lru),
  ];
  for (const name of ['a', 'b']) {
    expect(await hitRate(amidScan(`scan-${name}`), {}, cache)).toBeGreaterThan(byFrequency + 0.05);
    expect(await hitRate(recent(name), {}, cache)).toBeGreaterThan(byRecency - 0.04);
  }
});

test('works under a byte limit', async () => {
  const config = { maxEntries: Infinity, maxBytes: SIZE * 10, sizeOf: () => 10 };
  expect(await hitRate(loop, config)).toBeGreaterThan(0.55);
});

test('keeps what is popular when it shrinks, and uses the room when it grows', async () => {
  const cache = createCache({ maxEntries: 1000, evictionPolicy: 'ADAPTIVE' });
  await hitRate(amidScan('scan'), {}, cache);
  await cache.configure({ maxEntries: SIZE });
  expect(await cache.size()).toBe(SIZE);
  expect((await cache.keys('hot*')).length).toBeGreaterThan(100);
  await cache.configure({ maxEntries: 1000 });
  expect(await hitRate(loop, {}, cache)).toBe(0.95);
});

test.each([1, 2, 3])('holds a limit of %i', async (maxEntries) => {
  const cache = createCache({ maxEntries, evictionPolicy: 'ADAPTIVE' });
  await hitRate(
    draws(500).map((draw) => Math.floor(draw * 6)),
    {},
    cache,
  );
  expect(await cache.size()).toBe(maxEntries);
});

test('gives the same result each time', async () => {
  const keys = draws(5000).map((draw) => Math.floor(2000 ** draw));
  expect(await hitRate(keys)).toBe(await hitRate(keys));
});
