import {
  cache,
  counter,
  put,
  putAll,
  putRefreshing,
  record,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

test.each([[''], [0], [false], [null], [NaN], [0n], [{}], [[]], [() => 1], [Symbol()]])(
  'holds %p by reference, from a value or a source',
  async (value) => {
    const sourceFn = jest.fn(() => value);
    expect(await put('plain', { value })).toBe(true);
    await cache.set({ key: 'lazy', sourceFn });
    for (const key of ['plain', 'lazy', 'through']) {
      expect(await cache.getOrSet({ key, sourceFn })).toBe(value);
      expect(await cache.get(key)).toBe(value);
    }
    expect(await cache.get('*')).toEqual([value, value, value]);
    expect(sourceFn).toHaveBeenCalledTimes(2);
  },
);

test.each(['__proto__', 'constructor', ' ', '\n', '\0', '\ud800', '{"a":[1]}'])(
  '%j works as a key and as an input',
  async (key) => {
    expect(await cache.get(key)).toBeUndefined();
    await put(key);
    await put('dependent', { dependencies: [key] });
    expect(await cache.get(key)).toBe(key);
    expect(await cache.delete(key)).toBe(true);
    expect(await cache.has('*')).toBe(false);
  },
);

test.each(['absent', ''])('%j is a miss', async (key) => {
  await put('a');
  expect(await cache.get(key)).toBeUndefined();
  for (const method of ['has', 'delete', 'refetch', 'invalidateByTag', 'invalidateByDependency']) {
    expect([method, await cache[method](key)]).toEqual([method, false]);
  }
});

test('a call takes effect before it returns', async () => {
  const calls = [
    [put('old'), true],
    [cache.flush(), undefined],
    [put('a', { tags: ['t'] }), true],
    [put('b', { dependencies: ['x'] }), true],
    [put('c'), true],
    [cache.get('*'), ['a', 'b', 'c']],
    [cache.invalidateByTag('t'), true],
    [cache.invalidateByDependency('x'), true],
    [cache.get('*'), ['c']],
    [cache.has('c*'), true],
    [cache.delete('c*'), true],
    [cache.has('c'), false],
    [put('d'), true],
    [cache.shutdown(), undefined],
    [cache.get('d'), undefined],
    [cache.configure({}), undefined],
  ];
  for (const [call, result] of calls) await expect(call).resolves.toEqual(result);
});

test('an overwrite replaces the TTL, the source and the metadata', async () => {
  const sourceFn = counter();
  const deleted = jest.fn();
  cache.on('delete', deleted);
  await putRefreshing('a', sourceFn, { metadata: { old: true } });
  await put('a');
  await tick(1000);
  expect([await cache.refetch('a'), await cache.get('a')]).toEqual([false, 'a']);
  expect(sourceFn).toHaveBeenCalledTimes(1);
  await cache.delete('a');
  expect(deleted.mock.calls[0][0].metadata).toBeUndefined();
});

test('flush removes entries, relations and timers, and keeps the rest', async () => {
  await cache.configure({ maxEntries: 2, evictionPolicy: 'LRU' });
  await put('a', { ttl: 10, tags: ['t'], dependencies: ['x'] });
  const heard = record('flush', 'delete', 'evict');
  await cache.flush();
  expect(jest.getTimerCount()).toBe(0);
  await putAll('z', 'a', 'b');
  expect(await cache.invalidateByTag('t')).toBe(false);
  expect(await cache.invalidateByDependency('x')).toBe(false);
  expect(heard).toEqual(['flush', 'evict z']);
});
