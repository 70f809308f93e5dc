import { boom, boxing, counter, during, failing, range, sleep, tick } from '../support/helpers';
import { a, b, calls, cut, join, mend, settle, slow, store, takeErrors, useFleet } from './support';

useFleet();

const refreshing = (cache, sourceFn) =>
  cache.set({ key: 'k', sourceFn, ttl: 100, autoRefetch: true });

describe('a lease', () => {
  test('is renewed through a long load, and its waiter is woken at once', async () => {
    const sourceFn = counter(10_300);
    const seen = calls();
    const values = await settle(
      Promise.all([a, b].map((cache) => cache.getOrSet({ key: 'k', sourceFn }))),
    );
    expect([values, sourceFn.mock.calls.length, Date.now()]).toEqual([[1, 1], 1, 10_300]);
    expect(seen.length).toBeLessThan(40);
  });

  test('is taken over when its holder dies, whose late value is not stored', async () => {
    const dead = a.getOrSet({ key: 'k', sourceFn: () => sleep(9000).then(() => 'late') });
    await tick();
    cut(0);
    expect([await settle(b.getOrSet({ key: 'k', sourceFn: () => 'own' })), Date.now()]).toEqual([
      'own',
      3000,
    ]);
    mend();
    expect([await settle(dead), await a.get('k')]).toEqual(['late', 'own']);
    takeErrors();
  });

  test.each([
    ['fails', { sourceFn: failing() }],
    ['returns nothing', { sourceFn: () => undefined }],
    ['times out', { sourceFn: () => new Promise(() => {}), timeout: 50 }],
  ])('is given back, with its watchers, when the source %s', async (_, options) => {
    await settle(Promise.allSettled([a.getOrSet({ key: 'k', tags: ['t'], ...options })]));
    await a.sync();
    expect(store.leftovers()).toEqual([]);
  });
});

describe.each([
  ['a delete', () => b.delete('input')],
  ['a tag', () => b.invalidateByTag('t')],
])('once %s on another node is heard of', (_, invalidate) => {
  test.each(['input', 'derived'])('no reader joins the load of %s', async (key) => {
    let origin = 'old';
    const input = async () => ((value) => sleep(100).then(() => value))(origin);
    const read = (cache) =>
      key === 'input'
        ? cache.getOrSet({ key, sourceFn: input, tags: ['t'] })
        : cache.getOrSet({ key, sourceFn: async ({ get }) => (await get('input')) ?? origin });
    void a.getOrSet({ key: 'input', sourceFn: input, tags: ['t'] });
    const early = read(a);
    await tick(10);
    slow(0, /lease|watch$/, 20);
    origin = 'new';
    await invalidate();
    await tick();
    expect(await settle(Promise.all([early, read(a)]))).toEqual(['old', 'new']);
  });
});

test('no reader joins a load whose adopted value is invalidated on its way', async () => {
  void b.getOrSet({ key: 'k', sourceFn: () => sleep(50).then(() => 'old') });
  await tick();
  const read = () => a.getOrSet({ key: 'k', sourceFn: () => 'new' });
  const early = read();
  await tick(10);
  slow(0, /reply/, 20);
  await tick(70);
  await b.delete('k');
  await tick();
  expect(await settle(Promise.all([early, read()]))).toEqual(['old', 'new']);
});

test('getOrSetMany refreshes its stale keys in one call', async () => {
  const sourceFn = jest.fn((keys) => keys);
  const options = { keys: ['x', 'y', 'z'], sourceFn, ttl: 100, staleWhileRevalidate: 1000 };
  await settle(a.getOrSetMany(options));
  await tick(150);
  expect(await settle(a.getOrSetMany(options))).toEqual(options.keys);
  await tick(10);
  expect(sourceFn.mock.calls).toEqual([[options.keys], [options.keys]]);
});

test('overlapping getOrSetMany calls load each key once, and do not deadlock', async () => {
  let step = 0;
  store.travel = (what) => what === 'lease' && sleep([0, 5, 5, 5, 0, 0][step++] ?? 0);
  const sourceFn = jest.fn((keys) => sleep(20).then(() => keys));
  const batches = [
    a.getOrSetMany({ keys: ['x', 'y', 'z'], sourceFn }),
    b.getOrSetMany({ keys: ['x', 'y', 'w'], sourceFn }),
  ];
  expect(await settle(Promise.all(batches))).toEqual([
    ['x', 'y', 'z'],
    ['x', 'y', 'w'],
  ]);
  expect(sourceFn.mock.calls.map(([keys]) => keys).sort()).toEqual([
    ['x', 'z'],
    ['y', 'w'],
  ]);
});

describe('start-up', () => {
  test.each([{}, { autoRefetch: true }])('with %j wipes and loads nothing', async (options) => {
    await a.set({ key: 'k', value: 'stored', ttl: 100 });
    await a.set({ key: 'child', value: 1, dependencies: ['k'] });
    const sourceFn = counter();
    await b.set({ key: 'k', sourceFn, ttl: 100, tags: ['t'], ...options });
    expect([await b.getMany(['k', 'child']), sourceFn.mock.calls]).toEqual([['stored', 1], []]);
    await a.invalidateByTag('t');
    expect(await a.has('k')).toBe(false);
  });

  test('over a stale value that nobody refreshes, a lazy source loads', async () => {
    await refreshing(a, () => 'abandoned');
    await a.shutdown();
    await tick(200);
    await b.set({ key: 'k', sourceFn: () => 'own' });
    expect(await b.get('k')).toBe('own');
  });

  test('is not undone by the late notice of an earlier delete', async () => {
    slow(1, /notice/, 50);
    await a.delete('k');
    await settle(b.set({ key: 'k', sourceFn: () => 'own' }));
    expect(await settle(b.get('k'))).toBe('own');
    await tick(50);
  });

  test('with disabled, an eager set works and a counter ends', async () => {
    await a.set({ key: 'n', value: 5 });
    const cache = join({ disabled: true });
    expect([
      await cache.set({ key: 'k', sourceFn: counter(), eager: true }),
      await cache.incr('n'),
    ]).toEqual([true, 1]);
    expect(await join().has('n')).toBe(false);
  });
});

test.each([
  ['delete', () => b.delete('k')],
  ['a pattern', () => b.delete('k*')],
  ['a tag', () => b.invalidateByTag('t')],
  ['a dependency', () => b.invalidateByDependency('input')],
  ['flush', () => b.flush()],
  ['a plain set', () => b.set({ key: 'k', value: 'plain', ttl: 50 })],
])("removal by %s ends another node's autoRefetch", async (_, remove) => {
  const sourceFn = counter();
  await a.set({
    key: 'k',
    sourceFn,
    ttl: 100,
    autoRefetch: true,
    tags: ['t'],
    dependencies: ['input'],
  });
  await remove();
  await tick(1000);
  expect([await a.has('k'), sourceFn.mock.calls.length]).toEqual([false, 1]);
});

describe('autoRefetch', () => {
  test.each([0, 3])('costs a fleet one call a tick, with steps of %i ms', async (delay) => {
    const startedAt = [];
    const sourceFn = () => sleep(10).then(() => startedAt.push(Date.now()));
    const fleet = [a, b, join(), join()];
    store.travel = (_, node) => delay && sleep(1 + ((node + Date.now()) % delay));
    await settle(Promise.all(fleet.map((cache) => refreshing(cache, sourceFn))));
    await tick(2000);
    mend();
    const gaps = startedAt.slice(1).map((time, index) => time - startedAt[index]);
    expect(gaps.length).toBeGreaterThan(12);
    expect(gaps.filter((gap) => gap < 110 || gap > 140)).toEqual([]);
    await tick(10);
  });

  test('goes on when the node that began it leaves', async () => {
    const sourceFn = counter();
    for (const cache of [a, b]) await refreshing(cache, sourceFn);
    await a.shutdown();
    await tick(350);
    expect(await b.get('k')).toBe(4);
  });

  test('recovers from an outage by itself', async () => {
    await refreshing(a, Date.now);
    store.travel = (what) => what !== 'notice' && Promise.reject(boom);
    await tick(2000);
    mend();
    await tick(5000);
    expect(await b.get('k')).toBeGreaterThanOrEqual(6900);
    takeErrors();
  });

  test('keeps a value that fails to refresh for an hour past its deadline', async () => {
    await refreshing(a, failing().mockResolvedValueOnce('good'));
    await tick(3_600_099);
    expect(await b.get('k')).toBe('good');
    await tick(1);
    expect([await b.get('k'), takeErrors()]).toEqual([undefined, ['SOURCE_FAILED']]);
  });
});

describe('through middleware', () => {
  test("another node's value is decoded once", async () => {
    const decoded = [];
    for (const cache of [a, b]) cache.use(boxing);
    b.use(during('get', (value, _, next) => (decoded.push(value), next(value))));
    for (const cache of [a, b]) await cache.set({ key: 'k', sourceFn: counter(10) });
    expect(await settle(Promise.all([a.get('k'), b.get('k')]))).toEqual([1, 1]);
    expect(decoded).toEqual([{ boxed: 1 }]);
  });

  test.each(['before', 'after'])('a load is decoded with metadata set %s next', async (when) => {
    a.use(async (value, context, next) => {
      if (context.operation === 'get') return context.metadata?.isNegated ? -value : value;
      if (when === 'before') context.metadata = { isNegated: true };
      await next(-value);
      context.metadata ??= { isNegated: true };
    });
    await a.set({ key: 'k', sourceFn: () => 7 });
    for (const read of range(2)) expect([read, await a.get('k')]).toEqual([read, 7]);
  });
});
