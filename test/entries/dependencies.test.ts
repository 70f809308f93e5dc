import {
  boxing,
  cache,
  counter,
  failing,
  failureOf,
  present,
  put,
  putAll,
  putRefreshing,
  range,
  record,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

describe.each([
  ['overwritten', () => put('root')],
  ['overwritten by a source', () => cache.set({ key: 'root', sourceFn: counter() })],
  ['refreshed', () => cache.refetch('root')],
  ['deleted', () => cache.delete('root')],
  ['deleted by a pattern', () => cache.delete('ro*')],
  ['invalidated', () => cache.invalidateByTag('t')],
  ['expired', () => tick(50)],
  ['evicted', () => cache.configure({ maxEntries: 3, evictionPolicy: 'LRU' })],
])('when a key is %s', (_, change) => {
  beforeEach(() => put('root', { sourceFn: counter(), tags: ['t'], ttl: 50 }));

  test('its dependents go, transitively, with one event each that names it', async () => {
    await put('left', { dependencies: ['root'] });
    await put('right', { dependencies: ['root'] });
    await put('both', { dependencies: ['left', 'right', 'root'] });
    const heard = record('dependency_invalidation');
    await change();
    expect(await present('left', 'right', 'both')).toEqual([]);
    expect(heard.sort()).toEqual(
      ['both', 'left', 'right'].map((key) => `dependency_invalidation ${key} root`),
    );
  });

  test('a dependent with a source reloads at the next read, or at once with autoRefetch', async () => {
    const [lazy, auto] = [counter(), counter()];
    await cache.set({ key: 'lazy', sourceFn: lazy, eager: true, dependencies: ['root'] });
    await putRefreshing('auto', auto, { dependencies: ['root'] });
    await put('below', { dependencies: ['lazy'] });
    await change();
    await tick();
    expect([lazy.mock.calls.length, auto.mock.calls.length]).toEqual([1, 2]);
    expect(await present('lazy', 'auto', 'below')).toEqual(['lazy', 'auto']);
    expect([await cache.get('lazy'), await cache.get('auto')]).toEqual([2, 2]);
    expect(lazy.mock.calls[1][0].staleValue).toBeUndefined();
  });
});

describe('no cascade comes from', () => {
  const dependent = () => put('dependent', { dependencies: ['input'] });
  const survived = () => cache.has('dependent');

  test.each([
    ['a first value that is set', () => put('input')],
    ['a first value from getOrSet', () => cache.getOrSet({ key: 'input', sourceFn: counter() })],
    [
      'a first lazy load',
      () => cache.set({ key: 'input', sourceFn: counter() }).then(() => cache.get('input')),
    ],
    ['deleting an absent key', () => cache.delete('input')],
  ])('%s', async (_, act) => {
    await dependent();
    await act();
    expect(await survived()).toBe(true);
  });

  test('an autoRefetch entry going stale, until its new value comes', async () => {
    await putRefreshing('input', counter(10), { value: 0 });
    await dependent();
    await tick(109);
    expect(await survived()).toBe(true);
    await tick(1);
    expect(await survived()).toBe(false);
  });

  test('a failed refresh', async () => {
    await put('input', { sourceFn: failing() });
    await dependent();
    await failureOf(() => cache.refetch('input'));
    expect(await survived()).toBe(true);
  });

  test.each([
    ['text', true],
    [NaN, true],
    [null, true],
    [{}, false],
  ])('a refresh to the same %p, compared decoded: %p', async (value, survives) => {
    cache.use(boxing);
    await put('input', { value, sourceFn: () => value });
    await dependent();
    expect(await cache.refetch('input')).toBe(true);
    expect(await survived()).toBe(survives);
  });
});

test('invalidateByDependency removes dependents outright and keeps the key', async () => {
  await put('root');
  await putRefreshing('auto', counter(), { dependencies: ['root'] });
  await cache.set({ key: 'lazy', sourceFn: counter(), dependencies: ['auto'] });
  expect(await cache.invalidateByDependency('root')).toBe(true);
  expect(await cache.invalidateByDependency('root')).toBe(false);
  expect([await cache.get('*'), jest.getTimerCount()]).toEqual([['root'], 0]);
});

test('isDependencyOf follows edges one way, to keys that need not be cached', async () => {
  await put('b', { dependencies: ['a'] });
  await put('c', { dependencies: ['b'] });
  const pairs = ['ba', 'ca', 'cb', 'ab', 'bc', 'bb', 'xa'];
  const answers = await Promise.all(pairs.map(([key, input]) => cache.isDependencyOf(key, input)));
  expect(pairs.filter((_, index) => answers[index])).toEqual(['ba', 'ca', 'cb']);
});

test('a write that evicts its own input does not outlive it', async () => {
  await cache.configure({ maxEntries: 2, evictionPolicy: 'LRU' });
  await putAll('input', 'other');
  await put('dependent', { dependencies: ['input'] });
  expect(await cache.get('*')).toEqual(['other']);
});

describe('a derived autoRefetch entry', () => {
  const times =
    (factor, input) =>
    async ({ get }) =>
      factor * (await get(input));

  test('follows its inputs through a diamond, never mixing old and new', async () => {
    await put('n', { value: 1 });
    await putRefreshing('double', times(2, 'n'));
    await putRefreshing('triple', times(3, 'n'));
    await putRefreshing('sum', async ({ get }) => (await get('double')) + (await get('triple')));
    const sums = [];
    cache.onKeyRefetch('sum', ({ value }) => sums.push(value));
    for (const value of range(20)) await put('n', { value }).then(() => tick());
    expect(sums).toEqual(range(20).map((n) => 5 * n));
  });

  test.each([2, 20])('catches up after a burst of %d changes, with no reader', async (count) => {
    await put('n', { value: 0 });
    await putRefreshing('double', times(2, 'n'), { ttl: '1h' });
    const values = [];
    cache.onRefetch(({ value }) => values.push(value));
    for (const index of range(count)) void put('n', { value: index + 1 });
    await tick(5000);
    expect(values.at(-1)).toBe(2 * count);
  });
});
