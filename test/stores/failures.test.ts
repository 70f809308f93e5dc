import {
  boom,
  counter,
  expectRefusal,
  failureOf,
  range,
  sleep,
  spin,
  tick,
} from '../support/helpers';
import {
  a,
  b,
  calls,
  cut,
  errors,
  expectStoreError,
  join,
  mend,
  never,
  settle,
  slow,
  store,
  takeErrors,
  useFleet,
} from './support';

useFleet();

beforeEach(async () => {
  await b.set({ key: 'k', value: 1, tags: ['t'] });
  await tick();
});

test.each(
  Object.entries({
    set: () => a.set({ key: 'k', value: 2 }),
    'an eager set': () => a.set({ key: 'k', sourceFn: () => 2, eager: true }).finally(takeErrors),
    delete: () => a.delete('k'),
    'a pattern delete': () => a.delete('k*'),
    invalidateByTag: () => a.invalidateByTag('t'),
    invalidateByDependency: () => a.invalidateByDependency('k'),
    flush: () => a.flush(),
    incr: () => a.incr('k'),
    pull: () => a.pull('k'),
    deletePath: () => a.deletePath('k', 'x'),
    expire: () => a.expire('k', 10),
  }),
)('%s rejects if the store does not answer', async (_, call) => {
  cut(0);
  await expectStoreError(call());
});

test('a failed write names its key and cause, and drops the near copy', async () => {
  await a.get('k');
  store.travel = (what) => what === 'put' && Promise.reject(boom);
  expect(await failureOf(() => a.set({ key: 'k', value: 2 }))).toMatchObject({
    key: 'k',
    cause: boom,
  });
  expect(a.getStats().entries).toBe(0);
});

test('a write that applies after its timeout leaves no stale copy', async () => {
  await a.set({ key: 'x', value: 'old' });
  slow(0, /put/, 1500);
  await expectStoreError(a.set({ key: 'x', value: 'late' }));
  expect(await a.get('x')).toBe('old');
  await tick(500);
  expect(await a.get('x')).toBe('late');
});

test('an increment whose reply is lost is not sent again', async () => {
  await a.get('k');
  let isSent = false;
  store.travel = (what) =>
    what === 'put' ? (isSent = true) : isSent && what === 'reply' && never();
  await expectStoreError(a.incr('k'));
  mend();
  expect(await a.get('k')).toBe(2);
});

test('a failed read is a miss after storeTimeout, and goes to ERROR', async () => {
  await a.configure({ storeTimeout: 200 });
  cut(0);
  expect([await settle(a.get('k')), Date.now(), takeErrors()]).toEqual([
    undefined,
    200,
    ['STORE_FAILED'],
  ]);
});

test('getOrSet answers from its source, once for all callers', async () => {
  cut(0);
  const sourceFn = counter(10);
  const values = Promise.all(range(3).map(() => a.getOrSet({ key: 'x', sourceFn })));
  expect(await settle(values)).toEqual([1, 1, 1]);
  expect(new Set(takeErrors())).toEqual(new Set(['STORE_FAILED']));
  await tick(1000);
});

test('getOrSet answers if only its write fails, and gives the lease back', async () => {
  store.travel = (what) => what === 'put' && Promise.reject(boom);
  expect([await a.getOrSet({ key: 'x', sourceFn: counter() }), takeErrors()]).toEqual([
    1,
    ['STORE_FAILED'],
  ]);
  await tick();
  expect(store.leftovers()).not.toContain('k:x');
});

test('after three failures callers are spared, until a probe is answered', async () => {
  cut(0);
  for (const key of 'xyz') await settle(a.get(key));
  expect(await a.get('k')).toBeUndefined();
  await expectStoreError(a.delete('k'));
  expect([await a.getOrSet({ key: 'x', sourceFn: counter() }), Date.now()]).toEqual([1, 3000]);
  await tick(5000);
  mend();
  await tick(1250);
  takeErrors();
  await b.set({ key: 'other', value: 1 });
  expect([await a.get('other'), await a.get('k'), errors]).toEqual([1, undefined, []]);
});

test('a shutdown during an outage leaves no probe running', async () => {
  cut(0);
  for (const key of 'xyz') await settle(a.get(key));
  await tick(300);
  await a.shutdown();
  expect([jest.getTimerCount(), takeErrors().length]).toEqual([0, 3]);
});

test('failures with a success between them do not open the breaker', async () => {
  for (const key of 'wxyz') {
    cut(0);
    await settle(a.get(key));
    const seen = calls();
    await a.get(key);
    expect(seen).toEqual(['read']);
  }
  expect(takeErrors()).toHaveLength(4);
});

test('a busy process does not blame the store for an answer that lay unread', async () => {
  slow(0, /put/, 1001);
  const write = a.set({ key: 'x', value: 1 });
  await tick();
  spin(5000);
  expect(await settle(write)).toBe(true);
});

test('a large batch does not time out in its own queue', async () => {
  let queued = 0;
  // The store takes half a millisecond for each write, one after another.
  store.travel = (what) => what === 'put' && sleep(++queued / 2).then(() => queued--);
  const stored = await settle(a.setMany(range(2500).map((key) => ({ key: `${key}`, value: 1 }))));
  expect(stored).toEqual(Array(2500).fill(true));
});

test('a value with no encoding is refused, and the old one stays', async () => {
  await expectRefusal(() => a.set({ key: 'k', value: () => {} }), 'BAD_ENTRY', 'cannot be stored');
  expect(await a.get('k')).toBe(1);
});

describe('a record of another format', () => {
  beforeEach(async () => {
    await b.set({ key: 'bad', value: 1 });
    await b.set({ key: 'child', value: 2, dependencies: ['bad'] });
    const { entry } = store.cells.get('k:bad');
    expect(JSON.parse(entry.head).format).toBe(1);
    entry.head = '{"format":2}';
  });

  test('fails its own read and no other', async () => {
    expect(await a.getMany(['bad', 'child', 'k'])).toEqual([undefined, 2, 1]);
    expect(takeErrors()).toEqual(['BAD_ENTRY']);
  });

  test('is not counted on from zero', () =>
    expectRefusal(() => a.incr('bad'), 'BAD_ENTRY', '`format`'));

  test('is replaced by a load', async () => {
    await a.getOrSet({ key: 'bad', sourceFn: () => 'good' });
    expect([await join().get('bad'), takeErrors()]).toEqual(['good', ['BAD_ENTRY']]);
  });
});

test('a load that began in an outage is not joined after an invalidation', async () => {
  cut(0);
  const early = a.getOrSet({ key: 'new', sourceFn: () => sleep(6000).then(() => 'old') });
  await tick(2100);
  mend();
  await b.delete('new');
  await tick(2000);
  expect(await settle(a.getOrSet({ key: 'new', sourceFn: () => 'fresh' }))).toBe('fresh');
  await tick(6000);
  expect([await early, await a.get('new')]).toEqual(['old', 'fresh']);
  takeErrors();
});

test.each([
  ['a pattern delete', () => b.delete('k*')],
  ['a flush', () => b.flush()],
])('%s reaches the near copy of an entry that the store has evicted', async (_, remove) => {
  await a.get('k');
  store.cells.delete('k:k');
  await remove();
  await tick();
  expect(await a.get('k')).toBeUndefined();
});
