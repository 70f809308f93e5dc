import type { Cache } from '../../cache/cache';
import type { SourceFn } from '../../entries/entry';
import { equal, eventually, leftOf, MINUTE, range } from '../assertions';
import type { Checks } from '../fleet';

const CHAIN = ['root', 'child', 'grandchild'];

async function setChain(cache: Cache, rootTtl?: number): Promise<void> {
  await cache.set({ key: 'root', value: 1, tags: ['t'], ttl: rootTtl });
  await cache.set({ key: 'child', value: 1, dependencies: ['root'] });
  await cache.set({ key: 'grandchild', value: 1, dependencies: ['child'] });
}

const cascade =
  (change: (cache: Cache) => Promise<boolean>, root: 'kept' | 'removed'): Checks[string] =>
  async (fleet) => {
    const left = [root === 'kept', false, false];
    const [a, b] = await fleet.pair();
    await setChain(a);
    await equal('before', a.getMany(CHAIN), [1, 1, 1]);
    await equal('isDependencyOf', b.isDependencyOf('grandchild', 'root'), true);
    await equal('the change', change(b), true);
    await equal('where it was made', b.hasMany(CHAIN), left);
    await eventually('elsewhere', () => a.hasMany(CHAIN), left);
  };

export const relations = (): Checks => ({
  'an overwrite cascades': cascade((cache) => cache.set({ key: 'root', value: 2 }), 'kept'),
  'a delete cascades': cascade((cache) => cache.delete('root'), 'removed'),
  'a tag cascades': cascade((cache) => cache.invalidateByTag(' T '), 'removed'),
  'invalidateByDependency cascades': cascade(
    (cache) => cache.invalidateByDependency('root'),
    'kept',
  ),

  async "a dependent's deadline is capped at its dependencies'"(fleet) {
    const [a, store] = [await fleet.cache(), await fleet.witness()];
    await setChain(a, MINUTE);
    await leftOf('getTtl', store.getTtl('grandchild'), MINUTE);
    await a.expire('root', 20);
    await eventually('has', () => store.hasMany(CHAIN), [false, false, false]);
  },

  async 'a tag removes all that has it now, and can be used again'(fleet) {
    const [a, store] = [await fleet.cache(), await fleet.witness()];
    const keys = range(50).map(String);
    await a.setMany(keys.map((key) => ({ key, value: key, tags: ['t'] })));
    await a.set({ key: '0', value: 'untagged', tags: [] });
    await equal('invalidateByTag', store.invalidateByTag('t'), true);
    await equal('what is left', (await store.getMany(keys)).filter(Boolean), ['untagged']);
    await equal('a second time', store.invalidateByTag('t'), false);
    await a.set({ key: '1', value: 'again', tags: ['t'] });
    await equal('a later entry', store.get('1'), 'again');
  },

  async "a dependency's first value does not cascade, and a cycle ends"(fleet) {
    const [a, store] = [await fleet.cache(), await fleet.witness()];
    await a.set({ key: 'x', value: 1, dependencies: ['y'] });
    await a.set({ key: 'y', value: 1, dependencies: ['x'] });
    await equal('before', store.hasMany(['x', 'y']), [true, true]);
    await store.delete('x');
    await equal('after', store.hasMany(['x', 'y']), [false, false]);
  },

  async 'a derived value follows an input that another cache writes'(fleet) {
    const [a, b] = await fleet.pair();
    const sourceFn: SourceFn = async ({ get }) => `from ${await get('input')}`;
    await a.set({ key: 'derived', sourceFn });
    await equal('with no input', a.get('derived'), 'from undefined');
    for (const value of [1, 2]) {
      await b.set({ key: 'input', value });
      await eventually('the derived value', () => a.get('derived'), `from ${value}`);
    }
  },
});
