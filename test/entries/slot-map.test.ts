import fc from 'fast-check';
import { createCache } from 'runcache-ts';
import { SlotMap } from '../../src/entries/slot-map';
import { NO_SLOT } from '../../src/structures/columns';

const KEYS = Array.from({ length: 80 }, (_, index) => `k${index}`);

/** Adds or deletes a run of keys, so that the size swings far both ways. */
const sweep = fc.record({
  isAdding: fc.boolean(),
  start: fc.nat(KEYS.length - 1),
  length: fc.integer({ min: 1, max: KEYS.length }),
});

afterEach(() => {
  jest.restoreAllMocks();
  jest.useRealTimers();
});

test.each([2, 4, 8])(
  'it agrees with a Map through blanks and copies, with %i as small',
  (small) => {
    const agree = (sweeps) => {
      const map = new SlotMap(small);
      const model = new Map();
      let slot = 0;
      for (const { isAdding, start, length } of sweeps) {
        for (let index = start; index < start + length; index++) {
          const key = KEYS[index % KEYS.length];
          if (isAdding && !model.has(key)) map.add(key, model.set(key, slot++).get(key));
          else if (!isAdding && model.delete(key)) map.delete(key);
        }
        expect([map.size, map.values()]).toEqual([model.size, [...model.values()]]);
        expect(KEYS.map((key) => map.get(key))).toEqual(
          KEYS.map((key) => model.get(key) ?? NO_SLOT),
        );
      }
    };
    fc.assert(fc.property(fc.array(sweep, { minLength: 20 }), agree), { seed: 1, numRuns: 60 });
  },
);

test('a large Map never shrinks past a power of two, and is let go before the last key', () => {
  const map = new SlotMap(8);
  KEYS.forEach((key, slot) => map.add(key, slot));
  const deletes = jest.spyOn(Map.prototype, 'delete');
  for (const key of KEYS.slice(1)) map.delete(key);
  const [large] = deletes.mock.contexts;
  const reads = jest.spyOn(Map.prototype, 'get');
  const slot = map.get(KEYS[0]);
  const [current] = reads.mock.contexts;

  expect([large.size, current.size, slot]).toEqual([65, 1, 0]);
});

test('the entries that outlive a mass expiry keep their order, and expired keys can return', async () => {
  jest.useFakeTimers();
  const cache = createCache();
  const lasting = [];
  for (let index = 0; index < 70_000; index++) {
    const ttl = index % 10_000 === 0 ? Infinity : 1000;
    if (ttl === Infinity) lasting.push(`k${index}`);
    void cache.set({ key: `k${index}`, value: index, ttl });
  }
  jest.advanceTimersByTime(2000);
  await cache.set({ key: 'k69999', value: 'again' });

  expect(cache.getStats().entries).toBe(lasting.length + 1);
  expect(await cache.keys()).toEqual([...lasting, 'k69999']);
  expect(await cache.keys('k6*')).toEqual(['k60000', 'k69999']);
});
