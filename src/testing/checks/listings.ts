import type { Cache } from '../../cache/cache';
import { equal, eventually, ODD_KEYS, range, refuses, sameItems } from '../assertions';
import type { Can, Checks } from '../fleet';

const fill = (cache: Pick<Cache, 'setMany'>, keys: string[]) =>
  cache.setMany(keys.map((key) => ({ key, value: key })));

const supported: Checks = {
  async "patterns and listings find another cache's entries"(fleet) {
    const [a, b] = await fleet.pair();
    await fill(a, ['user:1', 'user:2', 'post:1']);
    await sameItems('get', b.get('user:*'), ['user:1', 'user:2']);
    await equal('has', Promise.all([b.has('post:*'), b.has('none:*')]), [true, false]);
    await sameItems('keys', b.keys(/:1$/), ['user:1', 'post:1']);
    await equal('entries', b.entries('post:*'), [['post:1', 'post:1']]);
    await equal('size', b.size(), 3);
    const iterated: string[] = [];
    for await (const [key] of b) iterated.push(key);
    await sameItems('iteration', iterated, ['user:1', 'user:2', 'post:1']);
  },

  async 'what is deleted, expired or only depended on is not listed'(fleet) {
    const [a, store] = [await fleet.cache(), await fleet.witness()];
    await fill(a, ['gone']);
    await a.delete('gone');
    await a.set({ key: 'brief', value: 1, ttl: 20 });
    await a.namespace('n').set({ key: 'k', value: 1, tags: ['t'], dependencies: ['absent'] });
    await eventually('size', () => store.size(), 1);
    await equal('keys', store.namespace('n').keys(), ['k']);
    await equal("the namespace's size", store.namespace('n').size(), 1);
  },

  async 'odd characters in a prefix stay literal'(fleet) {
    const [a, b] = await fleet.pair();
    await fill(a, ODD_KEYS);
    await sameItems('all keys', b.keys(), ODD_KEYS);
    for (const prefix of [...ODD_KEYS.filter((key) => !key.includes('*')), '\ud83d']) {
      const expected = ODD_KEYS.filter((key) => key.startsWith(prefix));
      await sameItems(`keys from ${JSON.stringify(prefix)}`, b.keys(`${prefix}*`), expected);
    }
  },

  async 'findKeys searches by value, size and age'(fleet) {
    const [a, b] = await fleet.pair();
    await fill(a, ['small']);
    await a.set({ key: 'large', value: 'x'.repeat(5000) });
    await a.set({ key: 'number', value: 7 });
    await equal('by text', b.findKeys({ value: 'small' }), ['small']);
    await equal('by number', b.findKeys({ value: 7 }), ['number']);
    await equal('by size', b.findKeys({ minBytes: 4000 }), ['large']);
    await equal('by size as text', b.findKeys({ minBytes: '4KB' }), ['large']);
    await equal('by ISO date', b.findKeys({ createdAfter: '2000-01-01', value: 7 }), ['number']);
    await equal('by age', b.findKeys({ createdBefore: 1000 }), []);
  },

  async 'a pattern delete reaches all of many entries, and their near copies'(fleet) {
    const [a, b] = await fleet.pair();
    await fill(a, [...range(600).map((index) => `doomed:${index}`), 'kept']);
    await equal('size', b.size(), 601);
    await equal('delete', b.delete('doomed:*'), true);
    await equal('what is left', b.keys(), ['kept']);
    await eventually('a near copy', () => a.get('doomed:0'), undefined);
  },

  async 'flush empties its namespace, or everything'(fleet) {
    const [a, b] = await fleet.pair();
    for (const view of [a, a.namespace('n'), a.namespace('n2')]) await fill(view, ['k']);
    await b.namespace('n').flush();
    await equal('what is left', b.size(), 2);
    await eventually('a near copy', () => a.namespace('n').get('k'), undefined);
    await b.flush();
    await equal('what is left', b.size(), 0);
    await eventually('a near copy', () => a.get('k'), undefined);
  },
};

const refused: Checks = {
  async 'what needs a listing is refused by name, and removes nothing'(fleet) {
    const [a, store] = [await fleet.cache(), await fleet.witness()];
    await fill(a, ['k']);
    for (const method of ['get', 'has', 'delete', 'refetch', 'keys', 'entries'] as const)
      await refuses(method, () => a[method]('k*'), 'UNSUPPORTED');
    for (const method of ['size', 'findKeys', 'flush'] as const)
      await refuses(method, () => a[method](), 'UNSUPPORTED');
    await equal('the entry', store.get('k'), 'k');
  },
};

export const listings = (can: Can): Checks => (can.listing ? supported : refused);
