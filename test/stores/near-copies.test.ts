import { createCache } from 'runcache-ts';
import { range, sleep, spin, tick } from '../support/helpers';
import { a, b, calls, changes, join, mend, settle, slow, store, useFleet } from './support';

useFleet();

beforeEach(() => a.set({ key: 'k', value: 'old', ttl: 1000, tags: [] }));

const feedOf = (node) => [...store.feeds][node];

test('a plain write, a cold read and a batch are one call each, and a near hit is none', async () => {
  const seen = calls();
  await a.set({ key: 'x', value: 1 });
  await tick();
  for (const cache of [a, b, b]) await cache.get('x');
  await b.getMany(range(100).map(String));
  expect(seen).toEqual(['put', 'read', 'read']);
});

test('maxEntries: 0 keeps no copy, whatever the policy', async () => {
  const logger = { warn: jest.fn() };
  const cache = join({ logger });
  await cache.configure({ maxEntries: 0 });
  const seen = calls();
  await cache.set({ key: 'x', value: 1 });
  expect([await cache.get('x'), await cache.incr('x'), await cache.get('x')]).toEqual([1, 2, 2]);
  expect(seen).toEqual(['put', 'read', 'read', 'put', 'read']);
  expect([cache.getStats().entries, logger.warn.mock.calls]).toEqual([0, []]);
});

test.each([{ maxEntries: 1 }, { maxEntries: 1, evictionPolicy: 'REJECT' }, { maxBytes: 1 }])(
  'leaving memory under %j is no removal',
  async (config) => {
    const cache = join(config);
    const heard = changes(cache);
    await cache.set({ key: 'child', value: 1, dependencies: ['k'] });
    await cache.set({ key: 'other', value: 2 });
    expect(await cache.getMany(['k', 'child', 'other'])).toEqual(['old', 1, 2]);
    expect(cache.getStats().entries).toBeLessThanOrEqual(1);
    expect(heard).toEqual(['set child', 'set other']);
  },
);

test('nearTTL shortens a copy, and not the entry', async () => {
  const cache = join({ nearTTL: 100 });
  const seen = calls();
  for (const wait of [0, 99, 1]) {
    await tick(wait);
    expect(await cache.get('k')).toBe('old');
  }
  expect([seen, await cache.getTtl('k')]).toEqual([['read', 'read'], 900]);
});

test('a copy never outlives the stored deadline, after a slow reply or in a busy loop', async () => {
  slow(1, /reply/, 300);
  await settle(b.get('k'));
  mend();
  spin(700);
  expect([await a.get('k'), await b.get('k')]).toEqual([undefined, undefined]);
});

test.each([
  ['a delete', () => a.delete('child')],
  ['a tag further up', () => a.invalidateByTag('t')],
  ['a flush', () => a.flush()],
])('a read that %s overtakes does not enter memory', async (_, invalidate) => {
  await a.set({ key: 'k', value: 'old', tags: ['t'] });
  await a.set({ key: 'child', value: 'old', dependencies: ['k'] });
  await tick();
  let replies = 0;
  // The last of the read's three replies: the entry, its input, and the input's tag.
  store.travel = (what, node) => node === 1 && what === 'reply' && ++replies === 3 && sleep(50);
  const read = b.get('child');
  await tick(10);
  await invalidate();
  expect([await settle(read), await b.get('child')]).toEqual(['old', undefined]);
});

test('a write that another overtakes keeps no copy', async () => {
  slow(0, /reply/, 50);
  const write = a.set({ key: 'k', value: 'first' });
  await tick(10);
  await b.set({ key: 'k', value: 'second' });
  await settle(write);
  expect(await settle(a.get('k'))).toBe('second');
});

test('a tagged write keeps a copy, which its tag drops', async () => {
  await a.set({ key: 'x', value: 1, tags: ['t'] });
  const seen = calls();
  expect([await a.get('x'), [...seen]]).toEqual([1, []]);
  await b.invalidateByTag('t');
  expect(await a.get('x')).toBeUndefined();
});

test('copies are served only while the feed vouches', async () => {
  await b.get('k');
  feedOf(1).vouch(100);
  slow(1, /notice/, 500);
  await a.set({ key: 'k', value: 'new' });
  expect(await b.get('k')).toBe('old');
  spin(100);
  expect(await b.get('k')).toBe('new');
  await tick(500);
});

test('what was read between a reset and the next vouch is not trusted', async () => {
  feedOf(1).reset();
  await b.get('k');
  store.cells.clear();
  feedOf(1).vouch(Infinity);
  expect(await b.get('k')).toBeUndefined();
});

test('a reset tells subscribers to read again, of keys with no copy too', async () => {
  const heard = [];
  for (const key of ['k*', 'absent'])
    a.subscribe(key, (event) => heard.push([event.type, event['key']]));
  feedOf(0).reset();
  expect(heard.sort()).toEqual([
    ['evict', 'absent'],
    ['evict', 'k'],
  ]);
});

test("a namespace's flush leaves other copies alone", async () => {
  await tick();
  await b.get('k');
  await a.namespace('n').flush();
  await tick();
  const seen = calls();
  expect([await a.get('k'), await b.get('k'), seen]).toEqual(['old', 'old', []]);
});

test('a store and a storage adapter are refused together', () => {
  const storageAdapter = { save: async () => {}, load: async () => null };
  expect(() => createCache({ store, storageAdapter })).toThrow('left out with a `store`');
});
