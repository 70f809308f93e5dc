import { encryption } from 'runcache-ts/middleware';
import { boxing, delaying, range, sleep, tick } from '../support/helpers';
import { a, b, join, settle, slow, store, useFleet } from './support';

useFleet();

test('a read and a counter see the store as of their call', async () => {
  await b.setMany(['k', 'n'].map((key) => ({ key, value: 1 })));
  const calls = [
    a.get('k'),
    a.delete('k'),
    a.get('k'),
    a.incr('n'),
    a.set({ key: 'n', value: 10 }),
  ];
  expect([await Promise.all(calls), await a.get('n')]).toEqual([[1, true, undefined, 2, true], 10]);
});

test('expire keeps its place between two writes', async () => {
  void a.set({ key: 'k', value: 1 });
  const expired = a.expire('k', 10);
  await a.set({ key: 'k', value: 2 });
  expect([await expired, await b.getTtl('k')]).toEqual([true, Infinity]);
});

describe('a pattern delete', () => {
  beforeEach(async () => {
    await b.set({ key: 'k', value: 5, tags: ['t'] });
    slow(0, /scan/, 20);
  });

  test.each([
    ['set', () => a.set({ key: 'k', value: 1 })],
    ['lazy set', () => a.set({ key: 'k', sourceFn: () => 1 })],
    ['incr', () => a.incr('k')],
  ])('comes before a later %s', async (_, write) => {
    const [deleted] = await settle(Promise.all([a.delete('k*'), write()]));
    expect([deleted, await a.get('k'), (await a.inspect('k')).tags]).toEqual([true, 1, []]);
  });

  test('does not beat a later write that is still in middleware', async () => {
    a.use(delaying('set', 50));
    await settle(Promise.all([a.delete('k*'), a.set({ key: 'k', value: 1 })]));
    expect(await b.get('k')).toBe(1);
  });

  test('hides an earlier write from a later read', async () => {
    void a.set({ key: 'k2', value: 1 });
    void a.delete('k*');
    await tick(10);
    expect(await settle(a.getMany(['k', 'k2']))).toEqual([undefined, undefined]);
  });
});

test('sync waits for counters, middleware, pattern deletes and cascades', async () => {
  a.use(boxing);
  await a.set({ key: 'old', value: 1 });
  await a.set({ key: 'child', value: 1, dependencies: ['old'] });
  store.travel = (what) => what !== 'notice' && sleep(5);
  void Promise.all([a.incr('n'), a.incr('n'), a.set({ key: 'k', value: 1 }), a.delete('old*')]);
  await settle(a.sync());
  expect(store.leftovers().sort()).toEqual(['k:k', 'k:n']);
  expect(store.cells.get('k:n').entry.body).toBe('{"boxed":2}');
});

test('encrypted counters lose nothing between nodes, and the store sees no number', async () => {
  // The cipher works off the fake clock.
  jest.useRealTimers();
  const fleet = [a, b, join({ maxEntries: 0 })];
  for (const cache of fleet) cache.use(encryption({ key: new Uint8Array(32).fill(7) }));
  const sums = await Promise.all(range(30).map((index) => fleet[index % 3].incr('n')));
  expect(sums.sort((x, y) => x - y)).toEqual(range(30).map((index) => index + 1));
  expect(await join().get('n')).toMatch(/^.{30,}$/);
  jest.useFakeTimers();
});
