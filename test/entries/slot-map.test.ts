import fc from 'fast-check';
import { createCache } from 'runcache-ts';
import { SlotMap } from '../../src/entries/slot-map';
import { NO_SLOT } from '../../src/structures/columns';
import { runs } from '../support/run-length';

const KEYS = Array.from({ length: 100 }, (_, index) => `k${index}`);

/** Adds or deletes a run of keys, so that the size swings far both ways, and then waits. */
const sweep = fc.record({
  isAdding: fc.boolean(),
  start: fc.nat(KEYS.length - 1),
  length: fc.oneof(fc.integer({ min: 1, max: KEYS.length }), fc.integer({ min: 1, max: 3 })),
  wait: fc.constantFrom(0, 0, 50, 105),
});

/** The `Map` that lookups go to now. */
function mapIn(slots: SlotMap) {
  const reads = jest.spyOn(Map.prototype, 'get');
  slots.get('');
  const [map] = reads.mock.contexts;
  reads.mockRestore();
  return map;
}

function drainedTo(size) {
  const slots = new SlotMap(8);
  KEYS.forEach((key, slot) => slots.add(key, slot));
  for (const key of KEYS.slice(size)) slots.delete(key);
  return slots;
}

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

test.each([2, 8])('it agrees with a Map through blanks and moves, with %i as small', (small) => {
  const agree = (sweeps) => {
    const slots = new SlotMap(small);
    const model = new Map();
    let slot = 0;
    for (const { isAdding, start, length, wait } of sweeps) {
      for (let index = start; index < start + length; index++) {
        const key = KEYS[index % KEYS.length];
        if (isAdding && !model.has(key)) slots.add(key, model.set(key, slot++).get(key));
        else if (!isAdding && model.delete(key)) slots.delete(key);
      }
      jest.advanceTimersByTime(wait);
      expect([slots.size, slots.values().join()]).toEqual([model.size, [...model.values()].join()]);
      expect(KEYS.filter((key) => slots.get(key) !== (model.get(key) ?? NO_SLOT))).toEqual([]);
    }
    slots.stop();
  };
  fc.assert(fc.property(fc.array(sweep, { minLength: 20 }), agree), {
    seed: 1,
    numRuns: runs(100),
  });
});

test.each([0, 1, 40, 64])(
  'a Map that drains to %i stops short of 64, and is then let go',
  (size) => {
    const slots = drainedTo(size);
    expect(mapIn(slots).size).toBe(65);
    jest.advanceTimersByTime(200);
    expect([[...mapIn(slots).keys()], jest.getTimerCount()]).toEqual([KEYS.slice(0, size), 0]);
  },
);

test('new keys get rid of the blanks even if no timer runs', () => {
  const slots = drainedTo(40);
  for (let slot = 0; slot < 12; slot++) slots.add(`new${slot}`, slot);
  expect([mapIn(slots).size, jest.getTimerCount()]).toEqual([52, 0]);
});

test('a Map that hovers round a power of two makes no blanks', () => {
  const slots = new SlotMap(8);
  for (let slot = 0; slot < 66; slot++) slots.add(KEYS[slot], slot);
  for (const key of KEYS.slice(0, 4)) slots.delete(key);
  expect([mapIn(slots).size, jest.getTimerCount()]).toEqual([62, 0]);
});

describe('after a mass expiry', () => {
  const LASTING = ['k0', 'k20000', 'k40000'];
  let cache;
  beforeEach(() => {
    cache = createCache();
    for (let index = 0; index < 50_000; index++) {
      const key = `k${index}`;
      void cache.set({ key, value: index, ttl: LASTING.includes(key) ? Infinity : 1000 });
    }
    jest.advanceTimersByTime(1060);
  });

  test('the entries that are left keep their order, and expired keys can return', async () => {
    await cache.set({ key: 'k49999', value: 'again' });
    for (const wait of [0, 1000]) {
      jest.advanceTimersByTime(wait);
      expect(await cache.keys()).toEqual([...LASTING, 'k49999']);
      expect(await cache.keys('k4*')).toEqual(['k40000', 'k49999']);
    }
  });

  test('a shutdown leaves no timer', async () => {
    expect([cache.getStats().entries, jest.getTimerCount()]).toEqual([3, 1]);
    await cache.shutdown();
    expect(jest.getTimerCount()).toBe(0);
  });
});
