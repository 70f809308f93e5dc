import {
  boxing,
  cache,
  counter,
  present,
  put,
  putRefreshing,
  tick,
  useFreshCache,
} from '../support/helpers';
import { attach, disk, restart, snapshot, snapshotOf } from './support';

useFreshCache();

const chain = (root = {}) =>
  snapshot({
    a: { value: 'stored a', updatedAt: 0, ...root },
    b: { value: 'stored b', dependencies: ['a'] },
    c: { value: 'stored c', dependencies: ['b'] },
    other: { value: 'stored other' },
  });

describe('merging', () => {
  test('memory wins, and what was made from the stored value is skipped', async () => {
    await put('a');
    await attach(disk(chain()));
    expect(await cache.get('*')).toEqual(['a', 'stored other']);
  });

  test('a load that is under way wins too', async () => {
    void cache.getOrSet({ key: 'a', sourceFn: counter(50) });
    await attach(disk(chain()));
    await tick(50);
    expect(await cache.get('*')).toEqual(['stored other', 1]);
  });

  test('an expired entry is skipped with its dependents', async () => {
    await tick(100);
    await attach(disk(chain({ ttl: 100 })));
    expect(await cache.get('*')).toEqual(['stored other']);
  });

  test('an entry that has expired in memory does not win', async () => {
    await put('a', { ttl: 10 });
    jest.setSystemTime(10);
    await attach(disk(snapshotOf('a')));
    expect(await cache.get('a')).toBe('stored a');
  });

  test('a second load changes nothing', async () => {
    await attach(disk(chain()));
    await cache.loadFromStorage();
    expect(await present('a', 'b', 'c', 'other')).toHaveLength(4);
  });

  test('only the rest of a TTL is left, and its end takes the dependents', async () => {
    await tick(60);
    await attach(disk(chain({ ttl: 100 })));
    await tick(39);
    expect(await present('a', 'c')).toEqual(['a', 'c']);
    await tick(1);
    expect(await present('a', 'c')).toEqual([]);
  });

  test('tags, dependencies, metadata and times survive a restart', async () => {
    await attach(disk());
    await put('a');
    await tick(5);
    await put('a', { tags: ['T'], metadata: { by: 'import' }, ttl: 100 });
    await put('b', { dependencies: ['a'] });
    await tick(5);
    await restart();
    const listener = jest.fn();
    cache.onTagInvalidation(listener);
    await cache.invalidateByTag('t');
    expect(listener.mock.calls).toMatchObject([
      [{ key: 'a', ttl: 100, createdAt: 0, updatedAt: 5, metadata: { by: 'import' } }],
    ]);
    expect(await present('b')).toEqual([]);
  });

  test('what a source read stays a dependency, even a missing key', async () => {
    await attach(disk());
    await cache.getOrSet({ key: 'b', sourceFn: async ({ get }) => (await get('a')) ?? 'none' });
    await restart();
    expect(await cache.get('b')).toBe('none');
    await put('a');
    expect(await present('b')).toEqual([]);
  });

  test('a value whose source read the empty key survives a restart', async () => {
    await attach(disk());
    await cache.getOrSet({ key: 'b', sourceFn: async ({ get }) => (await get('')) ?? 'none' });
    await restart();
    expect(await cache.get('b')).toBe('none');
  });

  test('a value made while a key was missing goes when that key is restored', async () => {
    await cache.getOrSet({ key: 'b', sourceFn: async ({ get }) => (await get('a')) ?? 'none' });
    await attach(disk(snapshotOf('a')));
    expect(await cache.get('b')).toBe('stored a');
  });

  test('the limit holds, and does not push out what memory has', async () => {
    await put('mine');
    await attach(disk(snapshotOf('a', 'b', 'c')), { maxEntries: 3, evictionPolicy: 'LRU' });
    expect(await present('mine', 'a', 'b', 'c')).toEqual(['mine', 'b', 'c']);
  });

  test('an entry that does not fit takes its dependents', async () => {
    await attach(disk(chain()), { maxEntries: 3, evictionPolicy: 'LFU' });
    expect(await cache.get('*')).toEqual(['stored other']);
  });

  test('a value is not encoded a second time', async () => {
    await attach(disk());
    cache.use(boxing);
    await put('a');
    const restarted = cache.getConfig().storageAdapter;
    await cache.shutdown();
    cache.use(boxing);
    await cache.configure({ storageAdapter: restarted });
    expect(await cache.get('a')).toBe('a');
  });
});

describe('a set with only a source', () => {
  test.each([{}, { eagerSources: true }])('keeps a restored value (%j)', async (config) => {
    await attach(disk(chain()), config);
    const sourceFn = counter();
    expect(await cache.set({ key: 'a', sourceFn })).toBe(true);
    expect([await cache.get('a'), await cache.get('c')]).toEqual(['stored a', 'stored c']);
    expect(sourceFn).not.toHaveBeenCalled();
    await cache.refetch('a');
    expect(await cache.get('a')).toBe(1);
  });

  test('refreshes at the restored deadline, even if called during the load', async () => {
    await tick(60);
    void attach(disk(chain({ ttl: 100 })));
    await putRefreshing('a', counter());
    await tick(39);
    expect(await cache.get('a')).toBe('stored a');
    await tick(1);
    expect(await cache.get('a')).toBe(1);
  });

  test('does not keep a value older than its own TTL', async () => {
    await tick(60);
    await attach(disk(chain()));
    await cache.set({ key: 'a', sourceFn: counter(), ttl: 50 });
    expect(await cache.get('a')).toBe(1);
  });

  test('does not keep a value written since the load', async () => {
    await attach(disk(chain()));
    await put('a');
    await cache.set({ key: 'a', sourceFn: counter() });
    expect(await cache.get('a')).toBe(1);
  });

  test('makes a restored dependent follow its input', async () => {
    await attach(disk(chain()));
    await cache.set({ key: 'b', sourceFn: counter() });
    await put('a');
    expect(await cache.get('b')).toBe(1);
  });
});
