import { equal, eventually, MINUTE, refuses, sameItems, sleep } from '../assertions';
import type { Can, Checks, Fleet } from '../fleet';

/** A cache that flushes only when it must, and one that shows what the store holds. */
const setUp = (fleet: Fleet, writeBehind = MINUTE) =>
  Promise.all([fleet.cache({ writeBehind }), fleet.witness()]);

export function writeBehind(can: Can): Checks {
  const checks: Checks = {
    async 'a write is read back at once, and stored by sync or shutdown'(fleet) {
      const [cache, witness] = await setUp(fleet);
      for (const value of [1, 2]) await cache.set({ key: 'k', value });
      await equal('here', cache.get('k'), 2);
      await equal('stored before sync', witness.get('k'), undefined);
      await cache.sync();
      await equal('stored after sync', witness.get('k'), 2);
      await cache.set({ key: 'k', value: Uint8Array.of(3) });
      await refuses('a function', () => cache.set({ key: 'k', value: () => 1 }), 'BAD_ENTRY');
      await cache.shutdown();
      await equal('stored after shutdown', witness.get('k'), Uint8Array.of(3));
    },

    async 'the interval flushes'(fleet) {
      const [cache, witness] = await setUp(fleet, 10);
      await cache.set({ key: 'k', value: 1 });
      await eventually('stored', () => witness.get('k'), 1);
    },

    async 'a write that is removed or expires does not bring the older value back'(fleet) {
      const [cache, witness] = await setUp(fleet);
      const keys = ['deleted', 'tagged', 'expired'];
      await cache.setMany(keys.map((key) => ({ key, value: 'old' })));
      await cache.sync();
      await cache.set({ key: 'deleted', value: 'new' });
      await cache.set({ key: 'tagged', value: 'new', tags: ['t'] });
      await cache.set({ key: 'expired', value: 'new', tags: [], ttl: 5 });
      await equal('delete', cache.delete('deleted'), true);
      await equal('invalidateByTag', cache.invalidateByTag('t'), true);
      await sleep(10);
      await equal('here', cache.hasMany(keys), [false, false, false]);
      await cache.sync();
      await equal('stored', witness.hasMany(keys), [false, false, false]);
    },

    async 'counters, loads and dependents follow buffered writes'(fleet) {
      const [cache] = await setUp(fleet);
      await cache.set({ key: 'n', value: 1 });
      await equal('incr', cache.incr('n'), 2);
      await cache.set({ key: 'n', value: 5 });
      await equal('getOrSet', cache.getOrSet({ key: 'n', sourceFn: () => 0 }), 5);
      await cache.set({ key: 'double', value: 10, dependencies: ['n'] });
      await equal('a dependent', cache.get('double'), 10);
      await cache.set({ key: 'n', value: 6 });
      await equal('after its input changed', cache.get('double'), undefined);
    },
  };

  if (can.listing) {
    checks['listings, patterns and flush see buffered writes'] = async (fleet) => {
      const [cache, witness] = await setUp(fleet);
      await cache.setMany(['a:1', 'b:1'].map((key) => ({ key, value: 1 })));
      await sameItems('keys', cache.keys(), ['a:1', 'b:1']);
      await equal('a pattern delete', cache.delete('a:*'), true);
      await equal('size', cache.size(), 1);
      await cache.set({ key: 'c', value: 1 });
      await cache.flush();
      await cache.sync();
      await equal('stored', witness.keys(), []);
    };
  }
  if (can.notices) {
    checks["another cache's invalidation cancels a buffered write"] = async (fleet) => {
      const [cache, witness] = await setUp(fleet);
      const keys = ['deleted', 'tagged', 'kept'];
      await cache.setMany(keys.map((key) => ({ key, value: 1, tags: [key] })));
      await witness.delete('deleted');
      await witness.invalidateByTag('tagged');
      await eventually('here', () => cache.hasMany(keys), [false, false, true]);
      await cache.sync();
      await equal('stored', witness.hasMany(keys), [false, false, true]);
    };
  }
  return checks;
}
