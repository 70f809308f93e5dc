import { glob } from 'runcache-ts';
import type { Feed } from 'runcache-ts/store';
import { range, sleep, tick } from '../support/helpers';
import { a, b, cut, errors, join, mend, never, settle, store, useFleet } from './support';

useFleet();

const BOUND = 200;
/** The node that `joinAltered` makes. */
const NODE = 2;

/** A cache whose backend has these members, and whose link is vouched for only by `beat`. */
function joinAltered(members = {}, config = {}) {
  const open = store.open;
  let beat!: () => void;
  store.open = (feed: Feed) => {
    beat = () => feed.vouch(Date.now() + BOUND);
    return { ...open.call(store, { ...feed, vouch() {} }), ...members };
  };
  const cache = join(config);
  store.open = open;
  return { cache, beat };
}

const deafen = () => (store.travel = (what, node) => what === 'notice' && node === NODE && never());

/** A row, and a source that reads it and answers after a while. */
function slowRow(delay = 600) {
  const row = {
    value: 'old',
    calls: 0,
    sourceFn: () => {
      const seen = row.value;
      row.calls++;
      return sleep(delay).then(() => seen);
    },
  };
  return row;
}

describe('joining a load', () => {
  const READERS = {
    getOrSet: (cache, sourceFn) => cache.getOrSet({ key: 'k', sourceFn }),
    get: (cache) => cache.get('k'),
    getOrSetMany: async (cache, sourceFn) =>
      (await cache.getOrSetMany({ keys: ['k'], sourceFn: async () => [await sourceFn()] }))[0],
    "a source's get": (cache) => cache.getOrSet({ key: 'outer', sourceFn: ({ get }) => get('k') }),
  };

  describe.each([
    ['states maxStaleness', { maxStaleness: BOUND }],
    ['only vouches', {}],
    ['sends no messages', { nearTTL: BOUND }],
  ])('on a backend that %s', (_, members) => {
    test.each(Object.entries(READERS))('%s does not join past the bound', async (_, read) => {
      const [{ cache, beat }, row] = [joinAltered(members), slowRow()];
      beat();
      const first = READERS.getOrSet(cache, row.sourceFn);
      await tick();
      deafen();
      row.value = 'new';
      await b.delete('k');
      await tick(BOUND);
      expect(await settle(read(cache, row.sourceFn))).not.toBe('old');
      expect(await settle(first)).toBe('old');
    });

    test('a valid load is still the only one', async () => {
      const [{ cache, beat }, row] = [joinAltered(members), slowRow()];
      beat();
      const reads: Promise<unknown>[] = [];
      for (let count = 0; count < 5; count++, await tick(100))
        reads.push(READERS.getOrSet(cache, row.sourceFn));
      await settle(Promise.all(reads));
      expect(row.calls).toBe(1);
    });
  });

  test('refetch does not join past the bound', async () => {
    const [{ cache, beat }, row] = [joinAltered(), slowRow()];
    beat();
    await cache.set({ key: 'k', value: 'first', sourceFn: row.sourceFn, tags: ['t'] });
    void cache.refetch('k');
    await tick();
    deafen();
    row.value = 'new';
    await b.invalidateByTag('t');
    await tick(BOUND);
    expect([await settle(cache.refetch('k')), await b.get('k')]).toEqual([true, 'new']);
  });

  test('get joins an old load while the link is trusted', async () => {
    const [{ cache, beat }, row] = [joinAltered(), slowRow()];
    void READERS.getOrSet(cache, row.sourceFn);
    await tick(2 * BOUND);
    beat();
    expect(await settle(cache.get('k'))).toBe('old');
  });

  test('with no messages, get joins an old load whose renewals succeed', async () => {
    const [{ cache }, row] = [joinAltered({ nearTTL: 1000 }), slowRow(5000)];
    void READERS.getOrSet(cache, row.sourceFn);
    await tick(4000);
    expect(await settle(cache.get('k'))).toBe('old');
  });

  test('a load is as old as the load that its source joined', async () => {
    const [{ cache, beat }, row] = [joinAltered(), slowRow()];
    const outer = () => READERS["a source's get"](cache);
    beat();
    void READERS.getOrSet(cache, row.sourceFn);
    await tick();
    deafen();
    await b.delete('k');
    await tick(BOUND - 50);
    void outer();
    await tick(100);
    // The store has no say in what a joined load returns, so the test is who runs a source.
    const sourceFn = jest.fn(() => 'new');
    await b.delete('outer');
    expect(await settle(cache.getOrSet({ key: 'outer', sourceFn }))).toBe('new');
    await tick(1000);
  });

  test('during an outage, reads share a load until it is as old as the bound', async () => {
    const [{ cache }, row] = [joinAltered({ maxStaleness: 1500 }), slowRow(5000)];
    store.travel = () => Promise.reject(new Error('down'));
    const reads = range(5).map(() => READERS.getOrSet(cache, row.sourceFn));
    await tick(1400);
    reads.push(READERS.getOrSet(cache, row.sourceFn));
    row.value = 'new';
    // A stall: the clock moves, and no timer fires.
    await tick();
    jest.setSystemTime(1500);
    reads.push(READERS.getOrSet(cache, row.sourceFn));
    expect(await settle(Promise.all(reads))).toEqual([...Array(6).fill('old'), 'new']);
    expect(row.calls).toBe(2);
    errors.length = 0;
  });
});

describe('a buffered write that another node has deleted', () => {
  async function deletedUnheard(travel) {
    const { cache, beat } = joinAltered({}, { writeBehind: 60_000 });
    beat();
    await cache.setMany([...'kx'].map((key) => ({ key, value: 'buffered' })));
    store.travel = travel;
    await b.delete('k');
    jest.setSystemTime(BOUND);
    return cache;
  }

  test('is not served after a stall, though others are', async () => {
    const cache = await deletedUnheard((what) => what === 'notice' && sleep(10));
    expect(await settle(cache.getMany(['k', 'x']))).toEqual([undefined, 'buffered']);
  });

  test('is not served on a silent link, and none is lost', async () => {
    let heal!: () => void;
    const healed = new Promise<void>((resolve) => (heal = resolve));
    const cache = await deletedUnheard((what) => what === 'notice' && healed);
    cut(NODE);
    expect(await settle(cache.getMany(['k', 'x']))).toEqual([undefined, undefined]);
    mend();
    heal();
    await tick(1000);
    await settle(cache.sync());
    expect(await b.getMany(['k', 'x'])).toEqual([undefined, 'buffered']);
    errors.length = 0;
  });
});

describe.each([
  ['a wildcard', (cache) => cache.delete('user:*')],
  ['a glob', (cache) => cache.delete(glob('user:[0-9]'))],
  ['a RegExp', (cache) => cache.delete(/er:\d$/)],
  ['a namespace flush', (cache) => cache.namespace('n').flush(), '\x1fn\x1f'],
  ['a flush', (cache) => cache.flush()],
])('%s, after the store has evicted a key', (_, remove, ...[prefix = '']) => {
  const [user, otherUser] = [`${prefix}user:1`, `${prefix}user:2`];
  const cellOf = (key: string) => `k:${JSON.stringify(key).slice(1, -1)}`;
  const evict = (key: string) =>
    [store.cells, store.watchers].map((all) => all.delete(cellOf(key)));

  beforeEach(async () => {
    await a.set({ key: user, value: 'Ada' });
    await a.set({ key: 'near', value: 1, dependencies: [user] });
    await a.set({ key: 'far', value: 2, dependencies: ['near'] });
    await tick();
  });

  test.each(['far', 'near'])('reaches every copy of its dependent %j', async (key) => {
    for (const cache of [a, b]) await cache.get(key);
    evict(user);
    // Or else the first reader's removal of the entry would tell the second.
    store.cells.delete(`k:${key}`);
    await settle(remove(a));
    await tick();
    expect([await a.get(key), await b.get(key)]).toEqual([undefined, undefined]);
  });

  test('stops a reply in flight from being kept', async () => {
    let replies = 0;
    store.travel = (what, node) => what === 'reply' && node === 1 && ++replies === 2 && sleep(50);
    const read = b.get('near');
    await tick();
    evict(user);
    evict('near');
    await settle(remove(a));
    expect([await settle(read), await b.get('near')]).toEqual([1, undefined]);
  });

  test.each([
    ['it', 'k', [user]],
    ['its dependent', 'k', ['far']],
    ['nothing, and lost its own lease', otherUser, []],
  ])('keeps readers from a load that depends on %s', async (_, key, dependencies) => {
    const row = slowRow();
    const read = (cache) => cache.getOrSet({ key, dependencies, sourceFn: row.sourceFn });
    const first = read(b);
    await tick();
    evict(key === 'k' ? user : key);
    row.value = 'new';
    await settle(remove(a));
    await tick();
    expect(await settle(Promise.all([first, read(b)]))).toEqual(['old', 'new']);
  });
});

test("a renewal finds that a dependency's own dependency was evicted and deleted", async () => {
  await a.set({ key: 'root', value: 1 });
  await a.set({ key: 'input', value: 1, dependencies: ['root'] });
  const row = slowRow(3000);
  const read = () => b.getOrSet({ key: 'k', dependencies: ['input'], sourceFn: row.sourceFn });
  const first = read();
  await tick();
  store.cells.delete('k:root');
  row.value = 'new';
  await a.delete('root');
  await tick(1000);
  expect(await settle(Promise.all([first, read()]))).toEqual(['old', 'new']);
  expect(await a.get('k')).toBe('new');
});
