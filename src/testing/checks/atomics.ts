import type { Cache } from '../../cache/cache';
import type { Middleware } from '../../middleware/middleware';
import { equal, leftOf, MINUTE, range, refuses, sameItems } from '../assertions';
import type { Can, Checks, Fleet } from '../fleet';

const RACERS = range(20);

/** Wraps each value in an object, so that the store cannot do the arithmetic natively. */
const boxing: Middleware = async (value: unknown, { operation }, next) => {
  const result = (await next(operation === 'set' ? { boxed: value } : value)) as { boxed: unknown };
  return operation === 'get' ? result?.boxed : result;
};

export function atomics(can: Can): Checks {
  const where = can.atomicity ? 'between caches' : 'within one cache';
  const rivals = async (fleet: Fleet): Promise<[Cache, Cache]> => {
    const [a, b] = await fleet.pair();
    return [a, can.atomicity ? b : a];
  };
  const race = <T>(caches: Cache[], call: (cache: Cache, index: number) => Promise<T>) =>
    Promise.all(RACERS.map((index) => call(caches[index % 2]!, index)));

  return {
    async [`no increment is lost ${where}`](fleet) {
      const sums = race(await rivals(fleet), async (cache) => (await cache.incr('n')) - 1);
      await sameItems('the sums', sums, RACERS);
      await equal('decr', (await fleet.witness()).decr('n', 0.5), RACERS.length - 0.5);
    },

    async [`no change inside an object is lost ${where}`](fleet) {
      await race(await rivals(fleet), (cache, index) =>
        index < 10 ? cache.incrPath('k', 'n') : cache.pushPath('k', 'list', 0),
      );
      const witness = await fleet.witness();
      await equal('the sum', witness.getPath('k', 'n'), 10);
      await equal('the list', witness.getPath('k', 'list'), range(10).fill(0));
    },

    async [`no update is lost ${where}, through middleware that encodes`](fleet) {
      const caches = await rivals(fleet);
      for (const cache of new Set(caches)) cache.use(boxing);
      await race(caches, (cache) => cache.update<number>('n', async (count = 0) => count + 1));
      await equal('what is stored', (await fleet.witness()).get('n'), { boxed: RACERS.length });
    },

    async [`no item or path is lost ${where}`](fleet) {
      const [caches, store] = [await rivals(fleet), await fleet.witness()];
      await race(caches, (cache, index) => cache.push('list', index));
      await sameItems('the list', store.get('list'), RACERS);
      await race(caches, (cache, index) => cache.setPath('object', `at.n${index}`, index));
      await equal('deletePath', store.deletePath('object', 'at.n0'), true);
      await sameItems(
        'the rest',
        Object.values((await store.getPath<object>('object', 'at'))!),
        RACERS.slice(1),
      );
    },

    async [`one caller pulls a value ${where}`](fleet) {
      const caches = await rivals(fleet);
      await caches[0].set({ key: 'k', value: 'prize' });
      const pulled = await race(caches, (cache) => cache.pull('k'));
      await equal('what was pulled', pulled.filter(Boolean), ['prize']);
    },

    async 'a counter keeps its deadline, and refuses what is not a number'(fleet) {
      const [a, store] = [await fleet.cache(), await fleet.witness()];
      await a.incr('n', 1, { ttl: MINUTE });
      await store.incr('n', 1, { ttl: 10 * MINUTE });
      await equal('a sum over an old near copy', a.incr('n'), 3);
      await leftOf('getTtl', store.getTtl('n'), MINUTE);
      await a.set({ key: 'text', value: 'x' });
      await refuses('incr', () => store.incr('text'), 'WRONG_TYPE');
    },
  };
}
