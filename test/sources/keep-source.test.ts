import { SharedMemoryStore } from '../stores/shared-memory-store';
import {
  boxing,
  cache,
  counter,
  expectRefusal,
  put,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

const READS = {
  getOrSet: (view, options) => view.getOrSet({ key: 'k', sourceFn: () => 1, ...options }),
  getOrSetMany: (view, options) =>
    view.getOrSetMany({ keys: ['k'], sourceFn: () => [1], ...options }),
  wrap: (view, options) => view.wrap(() => 1, { key: 'k', ...options })(),
};

describe.each([
  ['in memory', () => cache],
  ['under middleware', () => (cache.use(boxing), cache)],
  ['in a namespace', () => cache.namespace('n')],
  ['with a store', () => (cache.configure({ store: new SharedMemoryStore() }), cache)],
])('%s', (_, setUp) => {
  test.each(Object.keys(READS))('%s keeps its value and tags, but no source', async (name) => {
    const view = setUp();
    await READS[name](view, { keepSource: false, tags: ['t'] });
    expect([await view.refetch('k'), await view.get('k')]).toEqual([false, 1]);
    expect([await view.invalidateByTag('t'), await view.has('k')]).toEqual([true, false]);
  });
});

test('a call overrides the setting, and `set` and autoRefetch keep their sources', async () => {
  await cache.configure({ keepSource: false });
  await cache.getOrSet({ key: 'dropped', sourceFn: counter() });
  await cache.getOrSet({ key: 'kept', sourceFn: counter(), keepSource: true });
  await cache.getOrSet({ key: 'auto', sourceFn: counter(), ttl: 100, autoRefetch: true });
  await cache.set({ key: 'set', sourceFn: counter(), eager: true });
  await cache.refetch('*');
  expect(await cache.getMany(['dropped', 'kept', 'auto', 'set'])).toEqual([1, 2, 2, 2]);
});

test('stale windows and recorded inputs still work', async () => {
  await put('input', { value: 1 });
  const calls = counter();
  const sourceFn = async ({ get }) => (await get('input'), calls());
  const read = () =>
    cache.getOrSet({ key: 'k', sourceFn, ttl: 100, staleWhileRevalidate: 100, keepSource: false });
  await read();
  await tick(100);
  expect(await read()).toBe(1);
  await tick();
  expect(await read()).toBe(2);
  await put('input', { value: 2 });
  expect(await cache.has('k')).toBe(false);
});

test('it must be a boolean', () =>
  expectRefusal(() => READS.getOrSet(cache, { keepSource: 0 }), 'INVALID_ARGUMENT', 'keepSource'));
