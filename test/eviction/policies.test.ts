import {
  cache,
  counter,
  failing,
  present,
  put,
  putAll,
  putRefreshing,
  record,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache({ maxEntries: 3 });

describe.each(['LRU', 'LFU'] as const)('%s', (evictionPolicy) => {
  beforeEach(() => cache.configure({ evictionPolicy }));

  test.each([
    ['get', 'b', () => cache.get('a')],
    ['get of a pattern', 'b', () => cache.get('a*')],
    ['getOrSet', 'b', () => cache.getOrSet({ key: 'a', sourceFn: failing() })],
    ['an overwrite', 'b', () => put('a')],
    ['has', 'a', () => cache.has('a')],
    ['has of a pattern', 'a', () => cache.has('a*')],
    ['isDependencyOf', 'a', () => cache.isDependencyOf('a', 'x')],
    ['refetch', 'a', () => cache.refetch('a')],
    ['a background refresh', 'a', () => tick(100)],
  ])('after %s of the oldest entry, evicts %s', async (_, victim, touch) => {
    const heard = record('evict');
    await putRefreshing('a', counter());
    await putAll('b', 'c');
    await touch();
    await put('d');
    expect(heard).toEqual([`evict ${victim}`]);
  });

  test('a lower limit evicts at once', async () => {
    await putAll('a', 'b', 'c');
    await cache.get('a');
    void cache.configure({ maxEntries: 1 });
    expect(await cache.get('*')).toEqual(['a']);
  });

  test('a lower limit evicts no more than it must once dependents have gone', async () => {
    await putAll('a', 'b');
    await put('c', { dependencies: ['a'] });
    await cache.configure({ maxEntries: 1 });
    expect(await cache.get('*')).toEqual(['b']);
  });

  test('an entry not yet loaded counts, and a removed one makes room', async () => {
    await cache.set({ key: 'lazy', sourceFn: counter() });
    await putAll('a', 'b', 'c');
    await cache.delete('b');
    await put('d');
    expect(await present('lazy', 'a', 'b', 'c', 'd')).toEqual(['a', 'c', 'd']);
  });

  test('a limit of 0 stores nothing, and getOrSet still answers', async () => {
    await cache.configure({ maxEntries: 0 });
    expect(await put('a')).toBe(false);
    expect(await cache.getOrSet({ key: 'a', sourceFn: counter() })).toBe(1);
    expect(await cache.has('a')).toBe(false);
  });

  test('eviction never fails a waiting caller', async () => {
    const sourceFn = counter(10);
    await cache.set({ key: 'lazy', sourceFn });
    const reader = cache.get('lazy');
    await putAll('a', 'b', 'a', 'b', 'c');
    expect(sourceFn.mock.calls[0][0].signal.aborted).toBe(false);
    await tick(10);
    expect([await reader, await cache.get('*')]).toEqual([1, ['a', 'b', 'c']]);
  });

  test('an evicted entry leaves no tag, timer or refresh behind', async () => {
    await putRefreshing('auto', counter(), { tags: ['t'] });
    await putAll('a', 'b', 'c');
    expect([jest.getTimerCount(), await cache.invalidateByTag('t')]).toEqual([0, false]);
  });
});

test('LFU evicts the least used, and of those the oldest, however recent its use', async () => {
  await cache.configure({ evictionPolicy: 'LFU', maxEntries: 4 });
  await putAll('a', 'b', 'c', 'd');
  for (const key of 'aaadcb') await cache.get(key);
  const heard = record('evict');
  await cache.configure({ maxEntries: 0 });
  expect(heard).toEqual(['evict b', 'evict c', 'evict d', 'evict a']);
});

test('LFU admits a newcomer, which starts with no uses of its own', async () => {
  await cache.configure({ evictionPolicy: 'LFU' });
  await putAll('a', 'b', 'c');
  for (const key of 'aaabbc') await cache.get(key);
  await cache.delete('a');
  const heard = record('evict');
  await putAll('a', 'd');
  await cache.get('d');
  await put('e');
  expect(heard).toEqual(['evict a', 'evict c']);
});

test('a policy switched on later governs the entries already there', async () => {
  await cache.configure({ evictionPolicy: 'NONE' });
  await putAll('a', 'b', 'c', 'd', 'e');
  await cache.configure({ evictionPolicy: 'LFU' });
  expect(await cache.get('*')).toEqual(['c', 'd', 'e']);
});
