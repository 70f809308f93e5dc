import { EvictionPolicy, RunCache } from 'runcache-ts';
import { counter, failing, range, tick, useFreshCache } from '../support/helpers';

useFreshCache();
afterEach(() => RunCache.shutdown());

test('cache-aside with JSON text asks the origin once an hour', async () => {
  const origin = jest.fn(async (isbn) => ({ isbn }));
  async function findBook(isbn) {
    const text = await RunCache.get(`book:${isbn}`);
    if (text) return JSON.parse(text);
    const book = await origin(isbn);
    await RunCache.set({ key: `book:${isbn}`, value: JSON.stringify(book), ttl: 3_600_000 });
    return book;
  }
  expect([await findBook(7), await findBook(7)]).toEqual([{ isbn: 7 }, { isbn: 7 }]);
  expect(origin).toHaveBeenCalledTimes(1);
  await tick(3_600_000);
  await findBook(7);
  expect(origin).toHaveBeenCalledTimes(2);
});

test('warming fills only what is missing', async () => {
  await RunCache.set({ key: 'menu', value: 'kept' });
  for (const key of ['menu', 'hours']) {
    if (!(await RunCache.has(key))) await RunCache.set({ key, value: 'warmed' });
  }
  expect(await RunCache.get('*')).toEqual(['kept', 'warmed']);
});

test('batches go through Promise.all, and structured keys through patterns', async () => {
  const keys = ['shelf:1:label', 'shelf:1:count', 'shelf:2:label', 'shelf:2:count'];
  await Promise.all(keys.map((key, value) => RunCache.set({ key, value })));
  expect(await RunCache.get('shelf:*:label')).toEqual([0, 2]);
  RunCache.delete('shelf:1:*');
  expect(await Promise.all(keys.map((key) => RunCache.get(key)))).toEqual([
    undefined,
    undefined,
    2,
    3,
  ]);
});

test('staggered TTLs end one by one', async () => {
  for (const value of range(3))
    await RunCache.set({ key: `k${value}`, value, ttl: 300_000 + value * 997 });
  await tick(300_997);
  expect(await RunCache.get('*')).toEqual([2]);
});

test('a lazy source loads once, and a refreshing one keeps itself current', async () => {
  await RunCache.set({ key: 'report', sourceFn: counter() });
  await RunCache.set({ key: 'rate', sourceFn: counter(), ttl: 60_000, autoRefetch: true });
  expect(await RunCache.get('r*')).toEqual([1, 1]);
  await tick(120_000);
  expect(await RunCache.get('r*')).toEqual([1, 3]);
});

test('a source that memoizes for itself works with refetch', async () => {
  const origin = counter();
  let memo;
  await RunCache.set({ key: 'a', sourceFn: () => (memo ??= origin()) });
  expect([await RunCache.get('a'), await RunCache.refetch('a'), await RunCache.get('a')]).toEqual([
    1,
    true,
    1,
  ]);
});

test('tags group entries, and a derived page goes with its data', async () => {
  await RunCache.set({ key: 'cart', value: '[]', tags: ['shopper:4', 'carts'] });
  await RunCache.set({ key: 'address', value: '{}', tags: ['shopper:4'] });
  await RunCache.set({ key: 'checkout', value: '<p>', dependencies: ['cart'] });
  await RunCache.set({ key: 'cart', value: '[1]' });
  expect(await RunCache.get('*')).toEqual(['[1]', '{}']);
  RunCache.invalidateByTag('shopper:4');
  expect(await RunCache.has('*')).toBe(false);
});

test('a caller counts the cache’s errors to open a circuit', async () => {
  const sourceFn = failing();
  await RunCache.set({ key: 'flaky', sourceFn });
  let failures = 0;
  const read = () =>
    failures < 2 ? RunCache.get('flaky').catch(() => (failures++, 'direct')) : 'direct';
  expect([await read(), await read(), await read()]).toEqual(Array(3).fill('direct'));
  expect(sourceFn).toHaveBeenCalledTimes(2);
});

test('configure and shutdown need no await, and debug goes to the console', async () => {
  const debug = jest.spyOn(console, 'debug').mockImplementation(() => {});
  RunCache.configure({ maxEntries: 1, evictionPolicy: EvictionPolicy.LFU, debug: true });
  for (const key of 'ab') RunCache.set({ key, value: key });
  expect(await RunCache.get('*')).toEqual(['b']);
  expect(debug).toHaveBeenCalled();
  RunCache.shutdown();
  expect(RunCache.getConfig()).toMatchObject({ evictionPolicy: EvictionPolicy.NONE, debug: false });
});

test('metadata may refer to itself', async () => {
  const metadata = { self: undefined };
  metadata.self = metadata;
  const expired = jest.fn();
  RunCache.onKeyExpiry('a', expired);
  await RunCache.set({ key: 'a', value: 1, ttl: 1, metadata });
  await tick(1);
  expect(expired.mock.calls[0][0].metadata).toBe(metadata);
});

test('a unit test swaps methods for mocks and puts them back', async () => {
  const originals = { ...RunCache };
  const fake = new Map();
  RunCache.set = jest.fn(async ({ key, value }) => !!fake.set(key, value));
  RunCache.get = jest.fn(async (key) => fake.get(key));
  await RunCache.set({ key: 'a', value: 1 });
  const mocked = await RunCache.get('a');
  Object.assign(RunCache, originals);
  expect([mocked, await RunCache.get('a')]).toEqual([1, undefined]);
});
