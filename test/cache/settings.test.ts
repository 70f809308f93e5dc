import { createCache, EvictionPolicy } from 'runcache-ts';
import {
  boom,
  cache,
  counter,
  expectRefusal,
  logger,
  put,
  putAll,
  putRefreshing,
  record,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

test('EvictionPolicy’s values are its names', () => {
  expect(EvictionPolicy).toMatchObject({ NONE: 'NONE', LRU: 'LRU', LFU: 'LFU' });
});

test.each([
  [undefined, 'NONE'],
  [{ maxEntries: 5 }, 'LRU'],
  [{ maxEntries: 5, evictionPolicy: 'lfu' }, 'LFU'],
  [{ maxEntries: 5, evictionPolicy: 'None', logger: { warn() {} } }, 'NONE'],
  [{ evictionPolicy: 'lRu' }, 'LRU'],
])('createCache(%j) evicts by %s', (config, policy) => {
  expect(createCache(config as object).getConfig().evictionPolicy).toBe(policy);
});

test('configure merges, and undefined resets', async () => {
  await cache.configure({ defaultTTL: '1s', wildcards: false });
  await cache.configure({ eagerSources: true });
  expect(cache.getConfig()).toMatchObject({
    defaultTTL: 1000,
    wildcards: false,
    eagerSources: true,
  });
  await cache.configure({ defaultTTL: undefined, wildcards: undefined });
  expect(cache.getConfig()).toMatchObject({ wildcards: true, eagerSources: true });
  expect(cache.getConfig().defaultTTL).toBeUndefined();
});

test('getConfig returns a copy, which configure accepts', async () => {
  const copy = cache.getConfig();
  copy.eagerSources = true;
  expect(cache.getConfig().eagerSources).toBe(false);
  await cache.configure(copy);
  expect(cache.getConfig()).toEqual(copy);
});

test.each([
  ...[-1, 1.5, NaN, '5', null].map((input) => ['maxEntries', input]),
  ...[0, -1, 'soon'].map((input) => ['defaultTTL', input]),
  ...['MRU', 1].map((input) => ['evictionPolicy', input]),
  ...['eagerSources', 'wildcards', 'debug', 'logger'].map((name) => [name, 'yes']),
  ['maxEntrys', 1],
] as [string, unknown][])('%s: %p throws at the call and changes nothing', async (name, input) => {
  await putAll('a', 'b');
  const before = cache.getConfig();
  const config = { maxEntries: 1, evictionPolicy: EvictionPolicy.LRU, [name]: input };
  await expectRefusal(() => void cache.configure(config), 'INVALID_CONFIG', name);
  await expectRefusal(() => createCache(config), 'INVALID_CONFIG', name);
  expect(cache.getConfig()).toEqual(before);
  expect(await cache.get('*')).toEqual(['a', 'b']);
});

test('a limit under NONE logs one warning and evicts nothing', async () => {
  await cache.configure({ maxEntries: 1 });
  await putAll('a', 'b', 'c');
  await cache.configure({ maxEntries: 2 });
  expect(logger.warn.mock.calls).toEqual([[expect.stringContaining('maxEntries')]]);
  expect(await cache.get('*')).toHaveLength(3);
});

test('defaultTTL serves writes that give no ttl, autoRefetch too', async () => {
  await cache.configure({ defaultTTL: 10 });
  await put('default');
  await put('own', { ttl: 20 });
  await put('never', { ttl: Infinity });
  await cache.getOrSet({ key: 'through', sourceFn: counter() });
  await putRefreshing('auto', counter(), { ttl: undefined });
  await tick(10);
  expect(await cache.get('*')).toEqual(['own', 'never', 2]);
});

test('debug logs keys and never values; without it nothing is logged', async () => {
  const exercise = async () => {
    await put('the-key', { value: 'secret', ttl: 5, metadata: { note: 'secret' } });
    await cache.get('the-key');
    await cache.getOrSet({ key: 'other', sourceFn: () => 'secret', ttl: 5 });
    await tick(5);
    return JSON.stringify(Object.values(logger).flatMap((level) => level.mock.calls));
  };
  expect(await exercise()).toBe('[]');
  await cache.configure({ debug: true });
  const logged = await exercise();
  expect(logged).toContain('the-key');
  expect(logged).not.toContain('secret');
});

test('the logger’s methods keep their `this`, and one that throws harms nothing', async () => {
  const pinoLike = {
    lines: [],
    debug(line) {
      this.lines.push(line);
      throw boom;
    },
  };
  await cache.configure({ debug: true, logger: pinoLike });
  expect(await put('a')).toBe(true);
  expect(pinoLike.lines).toHaveLength(1);
});

test('shutdown clears entries, timers, listeners, middleware and settings', async () => {
  await cache.configure({ maxEntries: 1, evictionPolicy: 'LFU', defaultTTL: 5 });
  await putRefreshing('old', counter());
  const heard = record('set');
  cache.use(() => undefined);
  await cache.shutdown();
  expect(jest.getTimerCount()).toBe(0);
  expect(cache.getConfig()).toEqual(createCache().getConfig());
  await putAll('a', 'b');
  await tick(1000);
  expect([await cache.get('*'), heard]).toEqual([['a', 'b'], []]);
});
