import { failureOf, tick } from '../support/helpers';
import { a, b, calls, errors, join, never, settle, slow, store, useFleet } from './support';

useFleet();

/** A value is its own tag. */
const LATE = { key: 'k', tags: (value) => [value.split(' ')[0]] };
const down = () => Promise.reject(new Error('The source is down'));

/** Starts a load, and resolves with the function that lets it end. */
async function start(cache, options = {}) {
  let end;
  const first = new Promise((resolve) => (end = resolve));
  const sourceFn = jest.fn().mockReturnValueOnce(first).mockReturnValue('t again');
  const result = cache.getOrSet({ key: 'k', sourceFn, ...options });
  await tick();
  return (value) => (end(value), settle(result));
}

/** Changes the backend of the caches that join from now on. */
function alter(members, isDeaf = false) {
  const open = store.open.bind(store);
  store.open = (feed) => ({ ...open(isDeaf ? { ...feed, notice() {} } : feed), ...members });
}

describe.each([
  ['notices', () => {}],
  ['no catchUp', () => alter({ catchUp: undefined })],
  ['no notices', () => alter({ nearTTL: 1000 }, true)],
])('a tag of the value, on a store with %s', (_, setUp) => {
  describe.each(['invalidateByTag', 'expireByTag'])('and %s', (method) => {
    let loader, other;
    beforeEach(() => {
      setUp();
      [loader, other] = [join(), join()];
    });

    test('beats the load, though its notice is slow', async () => {
      const finish = await start(loader, LATE);
      slow(2, /notice/, 50);
      await other[method]('t');
      expect(await finish('t old')).toBe('t old');
      await tick(200);
      expect(await other.get('k')).toBeUndefined();
    });

    test('keeps the beaten value from a caller who joined afterwards', async () => {
      const finish = await start(loader, LATE);
      await other[method]('t');
      const joined = loader.getOrSet({ ...LATE, sourceFn: never });
      await tick();
      expect([await finish('t old'), await settle(joined)]).toEqual(['t old', 't again']);
      expect(await other.get('k')).toBe('t again');
    });

    test('spares a load that begins in the same millisecond, but later', async () => {
      const finish = await start(loader, { ...LATE, key: 'first' });
      await other[method]('t');
      await loader.getOrSet({ ...LATE, sourceFn: () => 't new' });
      expect(await other.get('k')).toBe('t new');
      await finish('t old');
    });
  });
});

test('an entry answers only to the tags of its latest value', async () => {
  await a.getOrSet({ ...LATE, sourceFn: () => 't' });
  await a.getOrSet({ ...LATE, sourceFn: () => 'u', force: true });
  await b.invalidateByTag('t');
  await b.expireByTag('t');
  expect(await b.get('k')).toBe('u');
  expect(await b.invalidateByTag(['x', 'u'])).toBe(true);
  expect(await b.get('k')).toBeUndefined();
});

test('a load whose tags cannot be linked is neither stored nor given to a later caller', async () => {
  const finish = await start(a, LATE);
  const joined = a.getOrSet({ ...LATE, sourceFn: never });
  await tick();
  const failOnce = jest.fn().mockImplementationOnce(down);
  store.travel = (what) => what === 'watch' && failOnce();
  expect([await finish('t old'), await settle(joined)]).toEqual(['t old', 't again']);
  expect(errors.splice(0)).toMatchObject([{ code: 'STORE_FAILED' }]);
});

test('a TTL from the value holds on every node, and a source that attaches keeps it', async () => {
  const options = { key: 'k', sourceFn: () => 500, ttl: (value) => value };
  await a.getOrSet(options);
  await join({ defaultTTL: 100 }).set({ ...options, autoRefetch: true });
  expect(await b.getTtl('k')).toBe(500);
});

test('a TTL of 0 lets a waiter on another node go on at once', async () => {
  const finish = await start(a, { ttl: () => 0 });
  const waiting = b.getOrSet({ key: 'k', sourceFn: () => 'own' });
  await tick();
  expect([await finish('unkept'), await settle(waiting), Date.now()]).toEqual(['unkept', 'own', 0]);
});

test('the last caller to abort frees the lease', async () => {
  const [first, last] = [new AbortController(), new AbortController()];
  const reasons = [first, last].map(({ signal }) =>
    failureOf(() => a.getOrSet({ key: 'k', sourceFn: never, signal })),
  );
  await tick();
  const sourceFn = jest.fn(() => 'own');
  const waiting = b.getOrSet({ key: 'k', sourceFn });
  first.abort('first');
  await tick();
  expect(sourceFn).not.toHaveBeenCalled();
  last.abort('last');
  expect([await settle(waiting), Date.now()]).toEqual(['own', 0]);
  expect(await Promise.all(reasons)).toEqual(['first', 'last']);
});

test('an abort during the first read leaves no lease', async () => {
  alter({ leasesOnMiss: true });
  const [cache, controller] = [join(), new AbortController()];
  slow(2, /reply/, 10);
  const { signal } = controller;
  const reason = failureOf(() => cache.getOrSet({ key: 'k', sourceFn: never, signal }));
  await tick(5);
  controller.abort('gone');
  await tick(50);
  expect([await reason, store.leftovers()]).toEqual(['gone', []]);
});

describe('force', () => {
  test("does not wait for another node's hung load", async () => {
    const finish = await start(a);
    expect(await b.getOrSet({ key: 'k', sourceFn: () => 'new', force: true })).toBe('new');
    await finish('old');
    expect([await a.get('k'), Date.now()]).toEqual(['new', 0]);
  });

  test('does not adopt a value that lands while it asks for the lease', async () => {
    const finish = await start(a);
    slow(1, /remove/, 10);
    const forced = b.getOrSet({ key: 'k', sourceFn: () => 'new', force: true });
    await tick(5);
    await finish('old');
    expect([await settle(forced), await a.get('k')]).toEqual(['new', 'new']);
  });

  test('that fails leaves the entry as it was, with its deadline and dependents', async () => {
    const onExpire = jest.fn();
    b.on('expire', onExpire, { key: 'k' });
    await b.set({ key: 'k', value: 'first', sourceFn: down, ttl: 500, tags: ['t'] });
    await a.set({ key: 'derived', value: 1, dependencies: ['k'] });
    const finish = await start(a, { force: true });
    await expect(b.refetch('k', { force: true })).rejects.toThrow("'k'");
    await finish('old');
    await tick(500 - Date.now() - 1);
    expect(await a.getMany(['k', 'derived'])).toEqual(['first', 1]);
    await tick(2);
    expect(onExpire).toHaveBeenCalledTimes(1);
  });

  test('replaces a buffered write', async () => {
    const cache = join({ writeBehind: 100 });
    await cache.set({ key: 'k', value: 'buffered' });
    await cache.getOrSet({ key: 'k', sourceFn: () => 'new', force: true });
    await tick(200);
    expect([await cache.get('k'), await a.get('k')]).toEqual(['new', 'new']);
  });
});

test('staleBackoff spares a failing source, until its time is up or the entry is invalidated', async () => {
  const options = { key: 'k', ttl: 10, staleIfError: 5000, staleBackoff: 100, tags: ['t'] };
  await a.getOrSet({ ...options, sourceFn: () => 'old' });
  await tick(10);
  const sourceFn = jest.fn(down);
  const read = () => b.getOrSet({ ...options, sourceFn });
  expect([await read(), await read(), sourceFn.mock.calls.length]).toEqual(['old', 'old', 1]);
  await tick(100);
  expect([await read(), await read(), sourceFn.mock.calls.length]).toEqual(['old', 'old', 2]);
  await a.invalidateByTag('t');
  await expect(read()).rejects.toThrow('The source is down');
  expect(errors.splice(0)).toHaveLength(2);
});

test('with no notices, an invalidation writes nothing more until a load needs it', async () => {
  alter({ nearTTL: 1000 }, true);
  const cache = join();
  await cache.sync();
  store.travel = () => new Promise((resolve) => setTimeout(resolve, 5));
  await settle(cache.invalidateByTag('t'));
  // One round trip: there and back.
  expect(Date.now()).toBe(10);
  const seen = calls();
  await cache.invalidateByTag('t');
  expect(seen.sort()).toEqual(['read', 'revoke']);
});
