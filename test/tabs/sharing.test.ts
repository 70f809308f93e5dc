import { EVENT, glob } from 'runcache-ts';
import { boxing, counter, during, spin, tick } from '../support/helpers';
import { a, b, contents, errors, openTab, settle, takeMessages, useTabs } from './support';

useTabs();

describe('a write', () => {
  it('arrives once, with its deadline, tags, dependencies and metadata', async () => {
    const heard = jest.fn();
    b.subscribe('k', heard);
    const value = new Map([[1n, new Date(5)]]);
    const metadata = { persistent: false };
    await a.set({ key: 'k', value, ttl: 100, tags: ['t'], dependencies: ['d'], metadata });
    spin(30);
    await settle();
    expect(await b.get('k')).toEqual(value);
    expect(await b.getTtl('k')).toBe(70);
    expect(await b.inspect('k')).toMatchObject({ tags: ['t'], dependencies: ['d'], metadata });
    expect(heard).toHaveBeenCalledTimes(1);
    expect(takeMessages()).toHaveLength(1);
  });

  it('travels as stored, and is not encoded twice', async () => {
    for (const tab of [a, b]) tab.use(boxing);
    await a.set({ key: 'k', value: 1 });
    await settle();
    expect(takeMessages()[0].entry.value).toEqual({ boxed: 1 });
    expect(await b.get('k')).toBe(1);
  });

  it('keeps what its source read as dependencies', async () => {
    await a.getOrSet({ key: 'total', sourceFn: async ({ get }) => (await get('price')) ?? 0 });
    await settle();
    expect(await b.isDependencyOf('total', 'price')).toBe(true);
  });

  it('goes ahead of what its listeners write', async () => {
    a.on(EVENT.SET, () => a.set({ key: 'y', value: 2, dependencies: ['x'] }), { key: 'x' });
    for (const value of [0, 1]) await a.set({ key: 'x', value });
    await settle();
    expect(await contents(b)).toEqual({ x: 1, y: 2 });
  });

  it('leaves the other tab its source and its refreshes', async () => {
    await b.set({ key: 'k', sourceFn: counter(), ttl: 100, autoRefetch: true });
    await settle();
    await a.set({ key: 'k', value: 'theirs' });
    await settle();
    expect(await b.get('k')).toBe('theirs');
    await tick(100);
    await settle();
    expect([await a.get('k'), await b.get('k')]).toEqual([2, 2]);
  });

  it('spares dependents when a refresh gives the same value', async () => {
    await a.set({ key: 'x', sourceFn: () => 1, eager: true });
    await a.set({ key: 'y', value: 2, dependencies: ['x'] });
    await a.refetch('x');
    await settle();
    expect(await contents(b)).toEqual({ x: 1, y: 2 });
  });

  it('says nothing when it only registers a source', async () => {
    await a.set({ key: 'k', sourceFn: counter(), eager: false });
    expect(takeMessages()).toEqual([]);
  });

  it('drops the other copy if it cannot be encoded', async () => {
    await a.set({ key: 'k', value: 'old' });
    await a.set({ key: 'k', value: Math.max });
    await settle();
    expect([await a.get('k'), await b.has('k')]).toEqual([Math.max, false]);
    expect(errors.splice(0)).toMatchObject([{ code: 'BAD_ENTRY', key: 'k' }]);
  });

  it('drops the other copy if it does not fit there', async () => {
    const small = openTab({ maxBytes: 200 });
    for (const value of ['x', 'x'.repeat(1000)]) await a.set({ key: 'k', value });
    await settle();
    expect([await small.has('k'), await b.has('k')]).toEqual([false, true]);
    expect(errors.splice(0)).toMatchObject([{ code: 'LIMIT_EXCEEDED' }]);
  });
});

it('carries changes of deadline and metadata', async () => {
  await a.set({ key: 'k', sourceFn: () => undefined, value: 1, ttl: 100 });
  await a.expire('k', 500);
  await a.refetch('k', { metadata: { at: new Date(1) } });
  await settle();
  expect(await b.getTtl('k')).toBe(500);
  expect((await b.inspect('k')).metadata).toEqual({ at: new Date(1) });
  await b.persist('k');
  await settle();
  expect(await a.getTtl('k')).toBe(Infinity);
});

describe.each([
  ['the cache', (cache) => cache],
  ['a namespace', (cache) => cache.namespace('A*b').namespace('c')],
])('in %s', (_, view) => {
  const entry = { key: 'user:1', tags: ['t'], dependencies: ['d'] };

  describe.each([
    ['a delete', (cache) => cache.delete('user:1')],
    ['a wildcard', (cache) => cache.delete('user:*')],
    ['a glob', (cache) => cache.delete(glob('user:{1,2}'))],
    ['a RegExp', (cache) => cache.delete(/^USER:\/?\d$/i)],
    ['a tag', (cache) => cache.invalidateByTag('t')],
    ['a dependency', (cache) => cache.invalidateByDependency('d')],
    ['a flush', (cache) => cache.flush()],
  ])('%s', (name, remove) => {
    it('works from a tab that holds nothing, with no echo', async () => {
      await view(a).set({ ...entry, value: 1 });
      await view(a).set({ key: 'other', value: 2 });
      await settle();
      takeMessages();
      await remove(view(openTab()));
      await settle();
      expect(await contents(view(b))).toEqual(name === 'a flush' ? {} : { other: 2 });
      expect(takeMessages()).toHaveLength(1);
    });

    it('beats a load in another tab', async () => {
      const loading = view(b).getOrSet({ ...entry, sourceFn: counter(50) });
      await remove(view(a));
      await settle();
      await tick(50);
      await loading;
      await settle();
      expect([await a.size(), await b.size()]).toEqual([0, 0]);
    });

    it('refuses an earlier write that it crosses', async () => {
      const heard = jest.fn();
      a.on(EVENT.SET, heard);
      await view(b).set({ ...entry, value: 1 });
      await remove(view(a));
      await settle();
      expect([await a.size(), await b.size()]).toEqual([0, 0]);
      expect(heard).not.toHaveBeenCalled();
    });

    it('undoes a later write that it crosses, but not one that follows it', async () => {
      await remove(view(a));
      spin(5);
      await view(b).set({ ...entry, value: 1 });
      await settle();
      expect([await a.size(), await b.size()]).toEqual([0, 0]);
      await view(b).set({ ...entry, value: 2 });
      await settle();
      expect(await view(a).get(entry.key)).toBe(2);
    });
  });
});

it("keeps a namespace's flush inside it", async () => {
  await a.set({ key: 'k', value: 1 });
  await a.namespace('n').flush();
  await settle();
  expect(await contents(b)).toEqual({ k: 1 });
});

it('keeps a key whose delete is vetoed', async () => {
  a.use(during('delete', (value, { key }, next) => (key === 'k1' ? false : next(value))));
  for (const key of ['k1', 'k2']) await a.set({ key, value: 1 });
  await a.delete('k*');
  await settle();
  expect(await contents(b)).toEqual({ k1: 1 });
});

it('keeps eviction and expiry to the tab', async () => {
  const small = openTab({ maxEntries: 1 });
  await small.set({ key: 'x', value: 1 });
  await small.set({ key: 'y', value: 2, ttl: 10 });
  await settle();
  takeMessages();
  await tick(10);
  await settle();
  expect([await contents(small), await contents(a)]).toEqual([{}, { x: 1 }]);
  expect(takeMessages()).toEqual([]);
});
