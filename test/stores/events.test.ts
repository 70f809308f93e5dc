import { Observer } from '../../src/react/observer';
import { counter, sleep, tick } from '../support/helpers';
import { a, b, changes, join, mend, settle, store, useFleet } from './support';

useFleet();

test("a namespace's flush is FLUSH inside it and DELETE outside, on every node", async () => {
  await a.namespace('n').set({ key: 'k', value: 1 });
  await tick();
  const heard = [a, b].flatMap((cache) => [changes(cache.namespace('n')), changes(cache)]);
  await a.namespace('n').flush();
  await tick();
  const [inside, outside] = [['flush'], ['delete \x1fn\x1fk']];
  expect(heard).toEqual([inside, outside, inside, outside]);
});

describe('EXPIRE', () => {
  test.each([{}, { maxEntries: 0 }, { nearTTL: 10 }])('fires once, with %j', async (config) => {
    const cache = join(config);
    const heard = [];
    cache.onExpiry(({ value }) => heard.push([value, Date.now()]));
    await a.set({ key: 'k', value: 'v', ttl: 100 });
    for (const wait of [30, 30, 300]) await cache.get('k').then(() => tick(wait));
    expect([heard, cache.getStats().expirations]).toEqual([[['v', 100]], 1]);
  });

  test('reaches a listener that is added after the write', async () => {
    await a.set({ key: 'k', value: 'v', ttl: 100 });
    const listener = jest.fn();
    a.onExpiry(listener);
    await tick(100);
    expect(listener.mock.calls).toMatchObject([[{ value: 'v' }]]);
  });

  test('fires only once the store agrees, however slow the write was', async () => {
    const seen = [];
    a.onExpiry(() => seen.push(a.get('k')));
    store.travel = (what) => what === 'put' && sleep(30);
    await settle(a.set({ key: 'k', value: 'v', ttl: 100 }));
    await tick(500);
    expect(await Promise.all(seen)).toEqual([undefined]);
  });

  test('does not fire for an entry that was deleted, or given longer', async () => {
    const heard = changes(a);
    for (const key of 'xy') await a.set({ key, value: 1, ttl: 100 });
    await Promise.all([b.delete('x'), b.persist('y')]);
    await tick(500);
    expect(heard).toEqual(['set x', 'set y', 'delete x']);
  });

  test('costs no timer with no listener and no copy', async () => {
    await join({ maxEntries: 0 }).set({ key: 'k', value: 1, ttl: 100 });
    expect(jest.getTimerCount()).toBe(0);
  });
});

test('a refresh is heard on every node, in order', async () => {
  const heard = [a, b].map((cache) => {
    const lines = changes(cache);
    cache.onRefetch(({ value }) => lines.push(`refetch ${value}`));
    return lines;
  });
  await a.set({ key: 'k', sourceFn: counter(), ttl: 100, autoRefetch: true });
  await tick(150);
  expect(heard).toEqual(Array(2).fill(['set k', 'expire k', 'set k', 'refetch 2']));
});

describe("React's observer", () => {
  async function observe(options?) {
    const audience = { options: () => options, isMounted: () => true, notify: jest.fn() };
    const observer = new Observer(b, 'k', audience);
    observer.start();
    await tick();
    return async (change) => {
      await change;
      await tick(5);
      return observer.state.data;
    };
  }

  test("follows another node's writes, invalidations and deadlines", async () => {
    const after = await observe();
    expect([
      await after(a.set({ key: 'k', value: 1, tags: ['t'] })),
      await after(a.incr('k')),
      await after(a.invalidateByTag('t')),
      await after(a.set({ key: 'k', value: 3, ttl: 50 })),
      await after(tick(50)),
    ]).toEqual([1, 2, undefined, 3, undefined]);
  });

  test('reloads from its source after a removal elsewhere', async () => {
    const after = await observe({ sourceFn: counter() });
    expect([await after(mend()), await after(a.delete('k')), await after(a.flush())]).toEqual([
      1, 2, 3,
    ]);
  });

  test('reads again after a gap in the notices', async () => {
    const after = await observe();
    await after(a.set({ key: 'k', value: 'old' }));
    store.cells.get('k:k').entry.body = 'new';
    expect(await after([...store.feeds][1].reset())).toBe('new');
  });
});
