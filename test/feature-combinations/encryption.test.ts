// WebCrypto and zlib answer from other threads, so these run on the real clock.
import { createCache } from 'runcache-ts';
import { LONG } from '../middleware/built-in/support';
import { SharedMemoryStore } from '../stores/shared-memory-store';
import { range } from '../support/helpers';
import { sealed } from './support';

describe.each([
  ['memory', () => ({})],
  ['clone', () => ({ clone: true })],
  ['a store', (store) => ({ store })],
  ['a store and no near copy', (store) => ({ store, maxEntries: 0 })],
  ['writeBehind', (store) => ({ store, writeBehind: 60_000 })],
])('encryption and compression with %s', (_, configFor) => {
  let cache, store, errors;
  beforeEach(() => {
    [store, errors] = [new SharedMemoryStore(), []];
    cache = sealed(createCache(configFor(store)));
    cache.on('error', ({ error }) => errors.push(error));
  });
  afterEach(async () => {
    await cache.shutdown();
    expect(errors).toEqual([]);
    expect(JSON.stringify([...store.cells])).not.toMatch(/a line that repeats/);
  });

  test('counters count each call, and keep their deadline', async () => {
    const counts = await Promise.all(range(10).map(() => cache.incr('n', 1, { ttl: '1h' })));
    expect(counts).toEqual(range(10).map((n) => n + 1));
    expect(await cache.decr('n', 3)).toBe(7);
    expect(await cache.getTtl('n')).toBeLessThanOrEqual(3_600_000);
  });

  test('atomic changes see plain values', async () => {
    await cache.set({ key: 'o', value: { text: LONG } });
    await Promise.all([cache.setPath('o', 'a.b', 1n), cache.push('l', 1), cache.push('l', 2)]);
    expect(await cache.getPath('o', 'a.b')).toBe(1n);
    expect(await cache.pull('l')).toEqual([1, 2]);
    expect(await cache.entries()).toEqual([['o', { text: LONG, a: { b: 1n } }]]);
  });

  test('a value outlives changes to its lifetime', async () => {
    await cache.set({ key: 'k', value: LONG, ttl: '1h' });
    await Promise.all([cache.expire('k', '2h'), cache.touch('k'), cache.persist('k')]);
    expect([await cache.peek('k'), await cache.getTtl('k')]).toEqual([LONG, Infinity]);
    expect(await cache.findKeys({ value: LONG })).toEqual(['k']);
  });

  test('batches load only what is missing, in a namespace', async () => {
    const view = cache.namespace('n');
    await view.setMany([{ key: 'a', value: LONG }]);
    const sourceFn = jest.fn((keys) => keys);
    expect(await view.getOrSetMany({ keys: ['a', 'b', 'b'], sourceFn })).toEqual([LONG, 'b', 'b']);
    expect(await view.getMany(['b', 'c'])).toEqual(['b', undefined]);
    expect(sourceFn.mock.calls.map(([keys]) => keys)).toEqual([['b']]);
  });

  test('a derived value follows a counter', async () => {
    await cache.incr('n');
    await cache.set({ key: 'double', sourceFn: async ({ get }) => 2 * (await get('n')) });
    expect(await cache.get('double')).toBe(2);
    await cache.incr('n');
    expect(await cache.get('double')).toBe(4);
  });

  test('a refresh to the same primitive keeps dependents', async () => {
    await cache.set({ key: 'k', sourceFn: () => LONG, eager: true });
    await cache.set({ key: 'dependent', value: 1, dependencies: ['k'] });
    await cache.refetch('k');
    expect(await cache.get('dependent')).toBe(1);
  });
});

test('two nodes share an encrypted counter', async () => {
  const store = new SharedMemoryStore();
  const nodes = range(2).map(() => sealed(createCache({ store })));
  const counts = await Promise.all(range(20).map((n) => nodes[n % 2].incr('n')));
  await Promise.all(nodes.map((node) => node.shutdown()));
  expect(counts.sort((x, y) => x - y)).toEqual(range(20).map((n) => n + 1));
});

test('a refetch on ERROR replaces a stored value that a source cannot decrypt', async () => {
  const store = new SharedMemoryStore();
  const [plain, cache] = [createCache({ store }), sealed(createCache({ store }))];
  await plain.set({ key: 'k', value: 'from before encryption' });
  await cache.set({ key: 'k', sourceFn: () => 'loaded' });
  const mended = new Promise((resolve) => cache.onRefetch(resolve));
  cache.on('error', ({ error, key }) => error.code === 'BAD_ENTRY' && cache.refetch(key));

  expect(await cache.get('k')).toBeUndefined();
  await mended;
  expect(await cache.get('k')).toBe('loaded');
  await Promise.all([plain.shutdown(), cache.shutdown()]);
});
