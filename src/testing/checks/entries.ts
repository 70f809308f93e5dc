import { equal, eventually, leftOf, MINUTE, ODD_KEYS, range, richValues } from '../assertions';
import type { Checks } from '../fleet';

export const entries = (): Checks => ({
  async 'a write or delete has reached the store when it resolves'(fleet) {
    const [a, store] = [await fleet.cache(), await fleet.witness()];
    await equal('set', a.set({ key: 'k', value: 'v' }), true);
    await equal('reads', Promise.all([store.get('k'), store.peek('k')]), ['v', 'v']);
    await equal('has', Promise.all([store.has('k'), store.has('other')]), [true, false]);
    await equal('delete', a.delete('k'), true);
    await equal('a read after it', store.get('k'), undefined);
    await equal('a second delete', store.delete('k'), false);
  },

  async "a near copy follows another cache's write and delete"(fleet) {
    const [a, b] = await fleet.pair();
    for (const value of ['old', 'new']) {
      await a.set({ key: 'k', value });
      await eventually('the copy', () => b.get('k'), value);
    }
    await a.delete('k');
    await eventually('the copy', () => b.get('k'), undefined);
  },

  async 'calls that are not awaited land in order'(fleet) {
    const [a, store] = [await fleet.cache(), await fleet.witness()];
    const calls = range(20).flatMap((value) => [a.delete('k'), a.set({ key: 'k', value })]);
    await a.sync();
    await equal('the stored value', store.get('k'), 19);
    await Promise.all(calls);
  },

  async 'entries outlast eviction and shutdown'(fleet) {
    const [a, b] = await fleet.pair({ maxEntries: 2 });
    const keys = range(10).map(String);
    await a.setMany(keys.map((key) => ({ key, value: key })));
    await equal('after eviction', a.getMany(keys), keys);
    await a.shutdown();
    await equal('after shutdown', b.getMany(keys), keys);
  },

  async 'any string is a key, a tag and a dependency'(fleet) {
    const [a, store] = [await fleet.cache(), await fleet.witness()];
    await a.setMany(ODD_KEYS.map((key, value) => ({ key, value })));
    await equal('the values', store.getMany(ODD_KEYS), range(ODD_KEYS.length));
    for (const odd of ODD_KEYS) {
      await a.set({ key: 'child', value: 1, dependencies: [odd], tags: [`<${odd}>`] });
      await equal(`the tag ${JSON.stringify(odd)}`, store.invalidateByTag(`<${odd}>`), true);
      await equal(`deleting ${JSON.stringify(odd)}`, store.deleteMany([odd]), [true]);
    }
  },

  async 'rich and binary values come back as they were'(fleet) {
    const [a, store] = [await fleet.cache(), await fleet.witness()];
    for (const [index, value] of richValues().entries()) {
      await a.set({ key: 'k', value });
      const found = await store.get<unknown>('k');
      await equal(`value ${index}`, [found, Object.is(found, -0)], [value, Object.is(value, -0)]);
    }
  },

  async 'batches answer in order'(fleet) {
    const [a, store] = [await fleet.cache(), await fleet.witness()];
    await equal('setMany', a.setMany(['x', 'y'].map((key) => ({ key, value: key }))), [true, true]);
    await equal('getMany', store.getMany(['y', 'z', 'x']), ['y', undefined, 'x']);
    await equal('hasMany', store.hasMany(['z', 'x']), [false, true]);
    await equal('deleteMany', store.deleteMany(['x', 'z']), [true, false]);
  },

  async 'a fractional TTL ends the entry and its near copies'(fleet) {
    const [a, b] = await fleet.pair();
    await a.set({ key: 'instant', value: 1, ttl: 0.25 });
    await a.set({ key: 'brief', value: 1, ttl: 60.5 });
    await a.set({ key: 'decade', value: 1, ttl: '3650d' });
    for (const cache of [b, a])
      await eventually('has', () => cache.hasMany(['instant', 'brief']), [false, false]);
    await leftOf('a long TTL', b.getTtl('decade'), 3650 * 1440 * MINUTE);
  },

  async 'expire, touch and persist move the stored deadline'(fleet) {
    const [a, store] = [await fleet.cache(), await fleet.witness()];
    await a.set({ key: 'k', value: 'v' });
    await equal('expire', a.expire('k', MINUTE), true);
    await equal('touch', a.touch('k'), true);
    await leftOf('getTtl', store.getTtl('k'), MINUTE);
    await equal('persist', a.persist('k'), true);
    await equal('getTtl', store.getTtl('k'), Infinity);
    await a.expire('k', 20);
    await eventually('has', () => store.has('k'), false);
    await equal('expire of nothing', a.expire('k', MINUTE), false);
  },

  async "inspect shows another cache's options, and an overwrite keeps the lists"(fleet) {
    const [a, store] = [await fleet.cache(), await fleet.witness()];
    await a.set({ key: 'k', value: 1, tags: ['T'], dependencies: ['d'] });
    const first = await store.inspect('k');
    await store.set({ key: 'k', value: 2, ttl: MINUTE, metadata: { at: new Date(5) } });
    const info = (await store.inspect('k'))!;
    await equal(
      'the entry',
      [info.tags, info.dependencies, info.ttl, info.metadata, info.createdAt],
      [['t'], ['d'], MINUTE, { at: new Date(5) }, first!.createdAt],
    );
  },

  async 'namespaces keep their keys and tags apart'(fleet) {
    const [a, store] = [await fleet.cache(), await fleet.witness()];
    await a.namespace('a').set({ key: 'b:c', value: 1, tags: ['t'] });
    await a.namespace('a:b').set({ key: 'c', value: 2, tags: ['t'] });
    await equal('a tag outside', store.invalidateByTag('t'), false);
    await equal('a tag inside', store.namespace('a').invalidateByTag('t'), true);
    await equal('the other namespace', store.namespace('a:b').get('c'), 2);
  },
});
