import { boom, range, sleep, spin, tick } from '../support/helpers';
import { SharedMemoryStore } from './shared-memory-store';
import { a, b, calls, errors, join, settle, slow, store, takeErrors, useFleet } from './support';

useFleet();

test('a tag that has been seen costs no second read, unless there are no near copies', async () => {
  await b.setMany([...'xyz'].map((key) => ({ key, value: 1, tags: ['t'] })));
  const uncached = join({ maxEntries: 0 });
  await tick();
  await Promise.all([a.get('x'), uncached.get('x')]);
  const seen = calls();
  expect([await a.get('y'), seen.length]).toEqual([1, 1]);
  expect([await uncached.get('y'), seen.length]).toEqual([1, 3]);
});

test('a remembered tag neither outlives its invalidation, nor voids a newer entry', async () => {
  await b.setMany([...'xy'].map((key) => ({ key, value: 1, tags: ['t'] })));
  await tick();
  await a.get('x');
  // The sweep never happens, and the notice is late.
  store.travel = (what, node) =>
    what === 'watchers' ? Promise.reject(boom) : what === 'notice' && node === 0 && sleep(50);
  await b.invalidateByTag('t');
  await b.set({ key: 'z', value: 2, tags: ['t'] });
  expect(await a.get('z')).toBe(2);
  await tick(200);
  expect([await a.get('y'), takeErrors()]).toEqual([undefined, ['STORE_FAILED']]);
  await tick(50);
});

test('a read that follows another of its key sees what was written between them', async () => {
  const uncached = join({ maxEntries: 0 });
  await b.set({ key: 'k', value: 'old' });
  slow(2, /reply/, 50);
  const first = uncached.get('k');
  await tick(10);
  await b.set({ key: 'k', value: 'new' });
  const later = range(3).map(() => uncached.get('k'));
  void uncached.delete('k');
  expect(await settle(Promise.all([first, ...later]))).toEqual(['old', 'new', 'new', 'new']);
  await tick(50);
});

test('writes in flight are bounded by their bytes', async () => {
  let [inFlight, most] = [0, 0];
  store.travel = (what) =>
    what === 'put' && ((most = Math.max(most, ++inFlight)), sleep(10).then(() => inFlight--));
  const value = 'x'.repeat(2 ** 20);
  await settle(a.setMany(range(30).map((key) => ({ key: `${key}`, value }))));
  expect(most).toBe(8);
});

test('a crowd of slow loads is renewed less often, and is stored whole', async () => {
  const seen = calls();
  const load = (key) => a.getOrSet({ key: `${key}`, sourceFn: () => sleep(5000).then(() => 1) });
  await settle(Promise.all(range(3000).map(load)));
  expect(a.getStats().sets).toBe(3000);
  expect(seen.filter((what) => what === 'lease').length).toBeLessThan(4 * 3000);
}, 30_000);

test('a value whose lease ran out in a stall is reported, not dropped in silence', async () => {
  expect(await a.getOrSet({ key: 'k', sourceFn: () => (spin(3000), 1) })).toBe(1);
  expect([await b.has('k'), errors.splice(0)]).toMatchObject([
    false,
    [{ key: 'k', message: expect.stringMatching(/lease/) }],
  ]);
});

test("a backend's start is not timed", async () => {
  class SlowToStart extends SharedMemoryStore {
    open(feed) {
      return { ...super.open(feed), start: () => sleep(5000) };
    }
  }
  const cache = join({ store: new SlowToStart() });
  expect([await settle(cache.set({ key: 'k', value: 1 })), Date.now()]).toEqual([true, 5000]);
});

test('calls that fail with one error count once towards the breaker', async () => {
  store.travel = (what) => what === 'put' && Promise.reject(boom);
  await Promise.allSettled(range(10).map((key) => a.set({ key: `${key}`, value: 1 })));
  const seen = calls();
  await a.get('k');
  expect(seen).toEqual(['read']);
});
