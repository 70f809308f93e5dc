import { range, sleep, tick } from '../support/helpers';
import { a, b, changes, cut, errors, expectStoreError, join, mend } from './support';
import { settle, slow, store, useFleet } from './support';

useFleet();

const TAGGED = { key: 'k', value: 'old', tags: ['t'], ttl: 1000 };
const LINGERING = { ...TAGGED, staleWhileRevalidate: 500 };
/** Gives the stale value, if there is one. */
const revalidate = (cache) => cache.getOrSet({ key: 'k', sourceFn: () => 'new' });

test.each([TAGGED, LINGERING])('EXPIRE fires once on each node, for %j', async (options) => {
  await a.set(options);
  await a.set({ key: 'derived', value: 1, dependencies: ['k'] });
  const heard = [a, b].map(changes);
  await b.get('k');
  expect([await b.expireByTag('t'), await a.expireByTag('other')]).toEqual([true, false]);
  await a.expireByTag('t');
  await tick(5000);
  for (const lines of heard)
    expect(lines.sort()).toEqual(['dependency_invalidation derived k', 'expire k']);
  expect(store.leftovers()).toEqual([]);
});

test.each([
  [499, 'old'],
  [500, 'new'],
])('the stale window starts at the call: after %i ms a read gets %j', async (delay, value) => {
  await a.set(LINGERING);
  await b.expireByTag('t');
  await tick(delay);
  expect([await a.get('k'), await revalidate(a)]).toEqual([undefined, value]);
});

test('a source lasts as long as the stale window', async () => {
  await a.set({ ...LINGERING, ttl: undefined, sourceFn: () => 'loaded' });
  await a.set({ ...TAGGED, key: 'plain', sourceFn: () => 'loaded' });
  await a.set({ ...LINGERING, key: 'unread', sourceFn: () => 'loaded' });
  await b.expireByTag('t');
  await tick();
  expect([await revalidate(a), await a.refetch('plain')]).toEqual(['old', false]);
  await tick(501);
  expect(await a.getMany(['k', 'unread'])).toEqual(['loaded', undefined]);
});

test('an autoRefetch entry is refreshed at once, by one node', async () => {
  const sourceFn = jest.fn(() => sourceFn.mock.calls.length);
  for (const cache of [a, b])
    await cache.set({ key: 'k', sourceFn, ttl: 1000, tags: ['t'], autoRefetch: true });
  await join().expireByTag('t');
  await tick(10);
  expect([await a.get('k'), await b.get('k'), sourceFn.mock.calls.length]).toEqual([2, 2, 2]);
});

test('it beats the refresh of an entry that is stale already, and keeps the window', async () => {
  await a.set({ ...LINGERING, ttl: 10 });
  await tick(10);
  let end;
  await a.getOrSet({ key: 'k', sourceFn: () => new Promise((resolve) => (end = resolve)) });
  await tick();
  await b.expireByTag('t');
  end('beaten');
  await tick();
  expect(await revalidate(b)).toBe('old');
});

test('calls that follow it keep their order, and those on other tags do not wait', async () => {
  await a.setMany([LINGERING, { ...LINGERING, key: 'rewritten' }]);
  await a.set({ key: 'derived', value: 1, dependencies: ['k'] });
  await b.set({ key: 'other', value: 1, tags: ['u'] });
  slow(0, /watchers/, 100);
  const expired = a.expireByTag('t');
  const read = a.getMany(['k', 'derived']);
  const written = a.set({ ...LINGERING, key: 'rewritten', value: 'new' });
  expect([await a.get('other'), Date.now()]).toEqual([1, 0]);
  expect(await settle(read)).toEqual([undefined, undefined]);
  await settle(Promise.all([expired, written]));
  expect(await b.get('rewritten')).toBe('new');
});

test('it does not bring back an entry that is invalidated meanwhile', async () => {
  await a.set(LINGERING);
  store.travel = (what, node) => node === 0 && what === 'watch' && b.invalidateByTag('t');
  await settle(a.expireByTag('t'));
  mend();
  expect(await revalidate(a)).toBe('new');
});

test('it removes an entry that is void already', async () => {
  await a.set({ ...LINGERING, tags: ['t', 'u'] });
  store.cells.delete('t:u');
  await settle(b.expireByTag('t'));
  expect(store.cells.has('k:k')).toBe(false);
});

test('it reaches more entries than fit in one page', async () => {
  const open = store.open.bind(store);
  store.open = (feed) => ({ ...open(feed), maxInFlight: 4 });
  const keys = range(10).map(String);
  await a.setMany(keys.map((key) => ({ ...LINGERING, key })));
  await settle(join().expireByTag('t'));
  expect(await a.getMany(keys)).toEqual(keys.map(() => undefined));
});

test('if the store fails, the tag is invalidated once it is back', async () => {
  await a.set(LINGERING);
  cut(0);
  await expectStoreError(a.expireByTag('t'));
  mend();
  expect(await settle(a.get('k'))).toBeUndefined();
  await tick(250);
  expect([await revalidate(b), errors]).toEqual(['new', []]);
});

describe('with writeBehind', () => {
  test.each(['its own', 'another'])('%s node expires a buffered write', async (which) => {
    const cache = join({ writeBehind: 100 });
    await cache.set(TAGGED);
    await (which === 'another' ? b : cache).expireByTag('t');
    await tick();
    expect(await cache.get('k')).toBeUndefined();
    await tick(200);
    expect(await b.get('k')).toBeUndefined();
  });

  test.each(['its own', 'another'])('%s node expires one that inherits the tag', async (which) => {
    await a.set(TAGGED);
    const cache = join({ writeBehind: 100 });
    await cache.set({ key: 'k', value: 'buffered' });
    await (which === 'another' ? b : cache).expireByTag('t');
    await tick(200);
    expect([await cache.get('k'), await b.get('k')]).toEqual([undefined, undefined]);
  });

  test('EXPIRE fires once, and a later write stays', async () => {
    const cache = join({ writeBehind: 100 });
    await cache.set(TAGGED);
    const lines = changes(cache);
    const expired = cache.expireByTag('t');
    await cache.set({ ...TAGGED, key: 'later', ttl: undefined });
    expect(await expired).toBe(true);
    await tick(2000);
    expect([lines.sort(), await b.get('later')]).toEqual([['expire k', 'set later'], 'old']);
  });
});

describe('a repeated call', () => {
  const keys = ['k', ...range(50).map(String)];

  beforeEach(async () => {
    await a.setMany(keys.map((key) => ({ ...LINGERING, key })));
    await settle(b.expireByTag('t'));
    await tick();
  });

  test('reads one entry, however many are stale', async () => {
    const open = store.open.bind(store);
    const read = jest.fn();
    store.open = (feed) => {
      const backend = open(feed);
      return { ...backend, read: read.mockImplementation(backend.read) };
    };
    const cache = join();
    const results = [await settle(cache.expireByTag('t')), await settle(cache.expireByTag('t'))];
    expect(results).toEqual([true, true]);
    expect(read.mock.calls.map(([names]) => names.length)).toEqual([keys.length, 1]);
  });

  test('is true for as long as any entry is left', async () => {
    for (const key of keys.slice(1)) store.cells.delete(`k:${key}`);
    expect(await settle(b.expireByTag('t'))).toBe(true);
    store.cells.delete('k:k');
    expect(await settle(b.expireByTag('t'))).toBe(false);
  });

  test('expires an entry that is fresh again', async () => {
    await a.set(LINGERING);
    await settle(b.expireByTag('t'));
    expect(await b.get('k')).toBeUndefined();
  });

  test.each([undefined, ['other'], () => ['t']])(
    'beats a refresh with the tags %p',
    async (tags) => {
      await a.getOrSet({ key: 'k', tags, sourceFn: () => sleep(100).then(() => 'beaten') });
      await tick();
      await settle(b.expireByTag('t'));
      await tick(100);
      expect(await b.get('k')).toBeUndefined();
    },
  );
});

test.each(['its own', 'another'])(
  'a poller whose tags come from its first value outlives a call on %s node',
  async (which) => {
    let calls = 0;
    const sourceFn = () => sleep(50).then(() => ++calls);
    const set = a.set({ key: 'k', sourceFn, ttl: 1000, autoRefetch: true, tags: () => ['t'] });
    await tick(10);
    await settle((which === 'another' ? b : a).expireByTag('t'));
    await settle(set);
    await tick(200);
    expect(await b.get('k')).toBe(2);
    await tick(1100);
    expect(await b.get('k')).toBe(3);
  },
);
