import { glob } from 'runcache-ts';
import { range, sleep, tick } from '../support/helpers';
import { b, calls, changes, cut, expectStoreError, join, mend, settle, slow } from './support';
import { errors, store, takeErrors, useFleet } from './support';

useFleet();

/** Node 2. */
const buffered = (config = {}) => join({ writeBehind: 60_000, ...config });

test('writes of a key coalesce, and their TTL counts from the call', async () => {
  const cache = buffered({ writeBehind: 100 });
  const seen = calls();
  for (const value of [1, 2, 3]) await cache.set({ key: 'k', value, ttl: 1000 });
  await jest.advanceTimersByTimeAsync(99);
  expect(seen).toEqual([]);
  await jest.advanceTimersByTimeAsync(1);
  expect(seen).toEqual(['put']);
  expect([await b.get('k'), await b.getTtl('k')]).toEqual([3, 900]);
});

test('what is stored is the value at the call, after middleware', async () => {
  const cache = buffered();
  cache.use(async (value, _, next) => (await sleep(5), next(value)));
  const value = { n: 1 };
  await settle(cache.set({ key: 'k', value }));
  value.n = 2;
  void cache.set({ key: 'late', value: 1 });
  await settle(cache.sync());
  expect(await b.getMany(['k', 'late'])).toEqual([{ n: 1 }, 1]);
});

test('a write that is invalidated here never reaches the store', async () => {
  const cache = buffered();
  await cache.setMany(['a', 'b', 'c:1'].map((key) => ({ key, value: 1, tags: [key] })));
  const [seen, events] = [calls(), changes(cache)];
  await cache.delete('a');
  await cache.invalidateByTag('b');
  await cache.delete('c:*');
  await cache.sync();
  expect(seen).not.toContain('put');
  expect(events).toEqual(['delete a', 'tag_invalidation b b', 'delete c:1']);
});

test.each([
  ['a wildcard', () => b.delete('k*1'), [false, true, true]],
  ['a glob', () => b.delete(glob('k*1')), [false, false, true]],
  ['a flush', () => b.flush(), [false, false, false]],
])('%s elsewhere cancels buffered writes', async (_, remove, left) => {
  const cache = buffered();
  const keys = ['k1', 'k2', 'other'];
  await cache.setMany(keys.map((key) => ({ key, value: 1 })));
  await remove();
  await store.delivered(2);
  await cache.sync();
  expect(await b.hasMany(keys)).toEqual(left);
});

test('a write made during a flush outlasts it', async () => {
  const cache = buffered();
  slow(2, /put/, 10);
  await cache.set({ key: 'k', value: 1 });
  const synced = cache.sync();
  await jest.advanceTimersByTimeAsync(5);
  await cache.set({ key: 'k', value: 2 });
  await settle(synced);
  expect(await cache.get('k')).toBe(2);
  await settle(cache.sync());
  expect(await b.get('k')).toBe(2);
});

test('a write on its way is removed again if another cache deletes its key', async () => {
  const cache = buffered();
  slow(2, /put/, 10);
  await cache.set({ key: 'k', value: 1 });
  const synced = cache.sync();
  await jest.advanceTimersByTimeAsync(5);
  await cache.set({ key: 'k', value: 2 });
  await b.delete('k');
  await settle(synced);
  expect(await cache.get('k')).toBeUndefined();
  await settle(cache.sync());
  expect(await b.get('k')).toBeUndefined();
});

test('a dependent is a miss while the write of its input cannot be sent', async () => {
  const cache = buffered();
  await b.set({ key: 'sum', value: 1, dependencies: ['n'] });
  await store.delivered(2);
  await cache.set({ key: 'n', value: 2 });
  store.travel = (what) => what === 'put' && Promise.reject(new Error('refused'));
  expect([await cache.get('sum'), await cache.get('sum')]).toEqual([undefined, undefined]);
  expect(takeErrors()).toEqual(['STORE_FAILED', 'STORE_FAILED']);
});

test('a failed flush keeps its batch, and a full buffer refuses by name', async () => {
  const cache = buffered();
  const keys = Array.from({ length: 10_000 }, (_, index) => `k${index}`);
  await cache.setMany(keys.map((key) => ({ key, value: 1 })));
  cut(2);
  await expectStoreError(cache.sync());
  await expect(cache.set({ key: 'more', value: 1 })).rejects.toThrow('buffer is full');
  expect(await cache.get('k0')).toBe(1);
  mend();
  await jest.advanceTimersByTimeAsync(2000);
  await cache.sync();
  expect([await b.size(), takeErrors()]).toEqual([keys.length, []]);
}, 60_000);

test('a write past the limit on bytes waits for the store', async () => {
  const cache = buffered();
  const value = 'x'.repeat(17 * 2 ** 20);
  await cache.set({ key: 'first', value });
  expect(store.cells.size).toBe(0);
  await cache.set({ key: 'second', value });
  expect(store.cells.size).toBe(2);
});

test('a shutdown drains at the pace of a slow store', async () => {
  const cache = buffered();
  await cache.setMany(range(1000).map((key) => ({ key: `${key}`, value: 1 })));
  let queued = 0;
  // It takes 20 ms for each write, one after another.
  store.travel = (what) => what === 'put' && sleep(++queued * 20).then(() => queued--);
  await settle(cache.shutdown());
  expect([store.cells.size, takeErrors()]).toEqual([1000, []]);
});

test('a shutdown says how many writes it has lost', async () => {
  const cache = buffered();
  await cache.setMany(range(40).map((key) => ({ key: `${key}`, value: 1 })));
  cut(2);
  await settle(cache.shutdown());
  expect(errors.splice(0)).toMatchObject([
    { message: expect.stringMatching(/40 buffered writes never reached it/) },
  ]);
});

describe('writes that the store always fails', () => {
  const keys = [...'vwxyz'];
  async function poisoned() {
    const cache = buffered({ writeBehind: 1000 });
    await b.setMany(keys.map((key) => ({ key, value: 'old' })));
    await cache.setMany(keys.map((key) => ({ key, value: 'too large' })));
    store.travel = (what) => what === 'put' && Promise.reject(new Error('no'));
    return cache;
  }

  test('are dropped with what they replaced, and named', async () => {
    const cache = await poisoned();
    await tick(10_000);
    expect(errors.splice(0).at(-1).message).toMatch(/write of '.' 3 times/);
    await cache.sync();
    expect([await b.size(), await cache.size(), errors]).toEqual([0, 0, []]);
  });

  test('are kept if reads fail too', async () => {
    const cache = await poisoned();
    store.travel = (what) => what !== 'notice' && Promise.reject(new Error('down'));
    await tick(10_000);
    mend();
    await tick(2000);
    takeErrors();
    expect([await b.get('z'), await cache.get('z')]).toEqual(['too large', 'too large']);
  });
});

describe('a buffered write looks like any other', () => {
  test.each([{}, { maxEntries: 0 }])('in its createdAt, with %j', async (config) => {
    const cache = buffered(config);
    const times = () =>
      Promise.all(['old', 'new'].map(async (key) => (await cache.inspect(key)).createdAt));
    await cache.set({ key: 'old', value: 1 });
    await cache.sync();
    for (const value of [2, 3]) {
      await tick(100);
      await cache.setMany(['old', 'new'].map((key) => ({ key, value })));
    }
    expect(await times()).toEqual([0, 100]);
    await tick(100);
    await cache.sync();
    expect(await times()).toEqual([0, 100]);
  });

  test('in its hits', async () => {
    const cache = buffered();
    await cache.set({ key: 'k', value: 1 });
    await cache.getMany(['k', 'k']);
    expect((await cache.inspect('k')).hits).toBe(2);
    await cache.sync();
    expect((await cache.inspect('k')).hits).toBe(2);
  });

  test('in EXPIRE, which fires once and on time, unless it was removed', async () => {
    const cache = buffered();
    const heard = [];
    cache.onExpiry(({ key }) => heard.push([key, Date.now()]));
    await cache.setMany(
      ['k', 'deleted', 'tagged'].map((key) => ({ key, value: 1, ttl: 100, tags: [key] })),
    );
    await Promise.all([cache.delete('deleted'), cache.invalidateByTag('tagged')]);
    await tick(500);
    await cache.sync();
    expect(heard).toEqual([['k', 100]]);
  });
});
