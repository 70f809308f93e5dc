import { default as DefaultExport, createCache, RunCache } from 'runcache-ts';
import {
  boom,
  boxing,
  cache,
  failing,
  failureOf,
  put,
  putAll,
  record,
  tick,
  useFreshCache,
} from './support/helpers';

useFreshCache();
afterEach(() => RunCache.shutdown());

/** Another copy of the package, as a second bundle would hold. */
function importAgain(): typeof import('runcache-ts') {
  let copy;
  jest.isolateModules(() => (copy = jest.requireActual('runcache-ts')));
  return copy;
}

test('is both the named and the default export', () => {
  expect(DefaultExport).toBe(RunCache);
});

test('createCache gives the same methods over entries, listeners and settings of its own', async () => {
  const heard = record();
  await RunCache.configure({ defaultTTL: 5 });
  await RunCache.set({ key: 'a', value: 1 });
  expect(Object.keys(cache)).toEqual(Object.keys(RunCache));
  expect([await cache.has('a'), heard, cache.getConfig().defaultTTL]).toEqual([
    false,
    [],
    undefined,
  ]);
});

test('two copies share one RunCache, and know each other’s errors and selectors', async () => {
  const copy = importAgain();
  expect(copy.createCache).not.toBe(createCache);
  expect(copy.RunCache).toBe(RunCache);

  await putAll('a*', 'ab');
  expect(await cache.get(copy.glob('a[a-c]'))).toEqual(['ab']);
  expect(await cache.get(copy.exact('a*'))).toBe('a*');

  const refused = await failureOf(() => put(''));
  const failed = await failureOf(() => cache.set({ key: 'k', sourceFn: failing(), eager: true }));
  expect(refused).toBeInstanceOf(copy.RunCacheError);
  expect(refused).not.toBeInstanceOf(copy.SourceFnError);
  expect(failed).toBeInstanceOf(copy.SourceFnError);
  expect(boom).not.toBeInstanceOf(copy.RunCacheError);
});

test('methods work detached', async () => {
  const { set, get, use, onExpiry, configure, getConfig } = RunCache;
  const expired = jest.fn();
  use(boxing);
  onExpiry(expired);
  await configure({ defaultTTL: 10 });
  await set({ key: 'a', value: 1 });
  expect([await get('a'), getConfig().defaultTTL]).toEqual([1, 10]);
  await tick(10);
  expect(expired).toHaveBeenCalledTimes(1);
});

test('a replaced method changes no other', async () => {
  const get = jest.spyOn(RunCache, 'get').mockResolvedValue('mocked');
  expect(await RunCache.getOrSet({ key: 'a', sourceFn: () => 'real' })).toBe('real');
  expect(await RunCache.get('a')).toBe('mocked');
  get.mockRestore();
  expect(await RunCache.get('a')).toBe('real');
});

test('importing, and making a cache, start no timer and add no handler', () => {
  const handlers = [jest.spyOn(process, 'on'), jest.spyOn(process, 'once')];
  importAgain().createCache({ maxEntries: 1, defaultTTL: 1 });
  expect(jest.getTimerCount()).toBe(0);
  for (const handler of handlers) expect(handler).not.toHaveBeenCalled();
});

test('fake timers work when installed before the import', async () => {
  const early = importAgain().createCache();
  const expired = jest.fn();
  early.onExpiry(expired);
  await early.set({ key: 'a', value: 1, ttl: 10 });
  await tick(10);
  expect(expired).toHaveBeenCalledTimes(1);
});
