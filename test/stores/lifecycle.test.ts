import { Store } from 'runcache-ts/store';
import { boom, boxing, counter, sleep, tick } from '../support/helpers';
import { SharedMemoryStore } from './shared-memory-store';
import {
  a,
  b,
  changes,
  expectStoreError,
  join,
  never,
  settle,
  slow,
  store,
  useFleet,
} from './support';

useFleet();

test('attaching drops what memory held, tells subscribers, and calls need not wait', async () => {
  await a.set({ key: 'k', value: 'stored' });
  const cache = join({ store: undefined });
  await cache.setMany(['k', 'local'].map((key) => ({ key, value: 'local' })));
  const heard = changes(cache);
  void cache.configure({ store });
  expect([await cache.getMany(['k', 'local']), heard]).toEqual([['stored', undefined], ['flush']]);
});

test('a store that refuses to open changes nothing', async () => {
  class Broken extends Store {
    open(): never {
      throw boom;
    }
  }
  await a.set({ key: 'k', value: 1 });
  expect(() => a.configure({ store: new Broken(), nearTTL: 5 })).toThrow(boom);
  expect([a.getConfig().store === store, a.getConfig().nearTTL, await a.get('k')]).toEqual([
    true,
    undefined,
    1,
  ]);
});

describe('replacing a store', () => {
  test("lets none of the old one's entries, sources or loads reach the new", async () => {
    const other = new SharedMemoryStore();
    const refresh = counter(10);
    await settle(a.set({ key: 'auto', sourceFn: refresh, ttl: 20, autoRefetch: true }));
    const loading = a.getOrSet({ key: 'k', sourceFn: counter(50) });
    await tick(25);
    void a.set({ key: 'unawaited', value: 1 });
    await a.configure({ store: other });
    await tick(500);
    expect([await loading, refresh.mock.calls.length, await a.size(), other.leftovers()]).toEqual([
      1,
      2,
      0,
      [],
    ]);
    expect(store.leftovers().sort()).toEqual(['k:auto', 'k:unawaited']);
  });

  test('rejects a counter or pattern delete that it cuts short', async () => {
    const other = new SharedMemoryStore();
    await join({ store: other }).set({ key: 'k', value: 'kept' });
    await b.set({ key: 'k', value: 1 });
    slow(0, /reply/, 10);
    const calls = [a.delete('k*'), a.incr('n')].map((call) => call.catch((error) => error.code));
    await tick(5);
    await settle(a.configure({ store: other }));
    expect([await settle(Promise.all(calls)), await a.entries()]).toEqual([
      ['STORE_FAILED', 'STORE_FAILED'],
      [['k', 'kept']],
    ]);
  });
});

describe('shutdown', () => {
  test('finishes unawaited writes with their serializer, and counts none of them', async () => {
    const serializer = { stringify: (value) => `<${value}>`, parse: (text) => text };
    await a.configure({ serializer });
    slow(0, /put/, 10);
    for (const value of [1, 2]) void a.set({ key: 'k', value });
    await settle(a.shutdown());
    expect([await join({ serializer }).get('k'), a.getStats().sets]).toEqual(['<2>', 0]);
  });

  test('finishes counters, writes in middleware, pattern deletes and cascades', async () => {
    for (const cache of [a, b]) cache.use(boxing);
    await b.set({ key: 'old', value: 1 });
    await b.set({ key: 'child', value: 1, dependencies: ['old'] });
    slow(0, /reply/, 5);
    void Promise.all([a.incr('n'), a.incr('n'), a.set({ key: 'k', value: 1 }), a.delete('old*')]);
    await settle(a.shutdown());
    expect([await b.getMany(['n', 'k']), store.leftovers().sort()]).toEqual([
      [2, 1],
      ['k:k', 'k:n'],
    ]);
  });

  test('waits one storeTimeout at most for a change, which then rejects', async () => {
    const update = a.update('k', () => sleep(5000).then(() => 1));
    await settle(a.shutdown());
    expect(Date.now()).toBe(1000);
    await expectStoreError(update);
  });

  test('comes before later calls and settings, though it is not awaited', async () => {
    void a.update('k', never);
    void Promise.all([a.shutdown(), a.shutdown()]);
    const set = a.set({ key: 'later', value: 1 });
    void a.configure({ defaultTTL: 5 });
    expect([
      await set,
      a.getConfig().defaultTTL,
      await a.get('later'),
      await b.has('later'),
    ]).toEqual([true, 5, 1, false]);
  });

  test.each([0, 5, 15, 25])('%i ms into a load, leaves no lease or watcher', async (delay) => {
    slow(0, /lease|watch$/, 10);
    const value = a.getOrSet({ key: 'k', sourceFn: counter(100), tags: ['t'] });
    await tick(delay);
    await settle(a.shutdown());
    expect([store.leftovers(), await settle(value), await b.has('k')]).toEqual([[], 1, false]);
  });

  test("answers a caller that waits for another node's load from its own source", async () => {
    const held = b.getOrSet({ key: 'k', sourceFn: counter(5000) });
    await tick();
    const waiting = a.getOrSet({ key: 'k', sourceFn: () => 'own' });
    await tick(10);
    await a.shutdown();
    expect([await settle(waiting), Date.now(), await settle(held)]).toEqual(['own', 10, 1]);
  });
});
