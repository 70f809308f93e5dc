// Work that could grow with the square. Each is timed whole, at one size and at ten times that.
import assert from 'node:assert/strict';
import { makeKeys, VALUE as value } from '../data.mjs';
import { importBuild } from '../harness/build.mjs';
import { timePerCall } from '../harness/measure.mjs';

const { createCache } = await importBuild('index');

const SIZES = { small: 1000, large: 10_000 };

function withMiddleware() {
  const cache = createCache();
  cache.use(async (value, _context, next) => next(value));
  return cache;
}

const times = (size, call) => Promise.all(Array.from({ length: size }, (_, index) => call(index)));
const later = () => new Promise((resolve) => setImmediate(resolve, value));

// Each of these sets its work up, off the clock, and returns it.

function stampede(size) {
  const cache = withMiddleware();
  return async () => {
    await times(size, () => cache.getOrSet({ key: 'k', sourceFn: later }));
    assert.equal(cache.getStats().loads, 1);
  };
}

function concurrentSets(size) {
  const cache = withMiddleware();
  return async () => {
    await times(size, (index) => cache.set({ key: 'k', value: index, tags: ['t'] }));
    assert.equal(await cache.get('k'), size - 1);
  };
}

/** Many products make one index, which makes many pages. */
async function fanInAndOut(size) {
  const cache = createCache();
  const derive = (key, dependencies) =>
    cache.getOrSet({ key, sourceFn: () => value, dependencies });
  const products = makeKeys(size);
  await cache.setMany(products.map((key) => ({ key, value, tags: ['products'] })));
  await derive('index', products);
  await times(size, (index) => derive(`page:${index}`, ['index']));
  return async () => {
    await cache.invalidateByTag('products');
    assert.equal(await cache.peek('page:0'), undefined);
  };
}

async function chainOfSources(size) {
  const cache = createCache();
  const keys = makeKeys(size);
  const sourceAt = (index) => (index ? ({ get }) => get(keys[index - 1]) : later);
  await cache.setMany(keys.map((key, index) => ({ key, sourceFn: sourceAt(index) })));
  return async () => assert.equal((await cache.getMany(keys)).at(-1), value);
}

const whole = (title, setUp, scale = 1) => ({
  title,
  unit: 'ms',
  target: 15,
  contenders: Object.keys(SIZES),
  async sample(size) {
    let work;
    const restore = async () => (work = await setUp(SIZES[size] * scale));
    return (await timePerCall(() => work(), { restore, batch: 1 })) / 1e6;
  },
});

export default {
  title: () => 'Work at 1,000 (small) and at 10,000 (large)',
  subject: 'large',
  baseline: 'small',
  workloads: {
    stampede: whole('callers of one cold key, under middleware', stampede),
    'stampede-more': whole('the same, at 10,000 and 100,000', stampede, 10),
    sets: whole('concurrent sets of one key, under middleware', concurrentSets),
    'sets-more': whole('the same, at 10,000 and 100,000', concurrentSets, 10),
    fan: whole('invalidating the inputs of an entry with as many dependents', fanInAndOut),
    chain: whole('reading every link of a chain of sources at once', chainOfSources),
  },
};
