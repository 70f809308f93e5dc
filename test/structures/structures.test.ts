import fc from 'fast-check';
import { grown, NO_SLOT } from '../../src/structures/columns';
import { MultiMap } from '../../src/structures/multi-map';
import { SlotHeap } from '../../src/structures/slot-heap';
import { SlotLists } from '../../src/structures/slot-lists';
import { runs } from '../support/run-length';

fc.configureGlobal({ seed: 1, numRuns: runs(100) });

/** Mostly a few slots, so that they collide; sometimes a far one, so that columns grow and widen. */
const slot = fc.oneof({ weight: 10, arbitrary: fc.nat(20) }, fc.nat(500), fc.nat(70_000));
const steps = (...parts) => fc.array(fc.tuple(...parts), { maxLength: 100, size: 'max' });

test('grown keeps the cells and the type, zeroes the rest and cuts no row short', () => {
  fc.assert(
    fc.property(fc.int32Array(), fc.nat(1000), (column, extra) => {
      const length = column.length + extra;
      const copy = grown(column, length);
      expect(copy).toBeInstanceOf(Int32Array);
      expect(copy.length).toBeGreaterThan(length);
      expect((copy.length - length) % 4).toBe(0);
      expect(copy.subarray(0, column.length)).toEqual(column);
      expect(copy.subarray(column.length).some(Boolean)).toBe(false);
    }),
  );
});

test('SlotLists behaves as arrays of slots do', () => {
  const list = fc.nat(2);
  const action = fc.constantFrom('push', 'push', 'remove', 'moveAll');
  fc.assert(
    fc.property(steps(action, slot, list, list), (program) => {
      const lists = new SlotLists(3);
      let arrays = [[], [], []];
      for (const [action, slot, from, to] of program as [string, number, number, number][]) {
        const wasListed = arrays.flat().includes(slot);
        expect(lists.has(slot)).toBe(wasListed);
        if (action !== 'moveAll')
          arrays = arrays.map((array) => array.filter((one) => one !== slot));
        if (action === 'remove') {
          expect(lists.remove(slot)).toBe(wasListed);
        } else if (action === 'push') {
          lists.push(to, slot);
          arrays[to].push(slot);
        } else if (from !== to) {
          lists.moveAll(from, to);
          arrays[to].push(...arrays[from].splice(0));
        }
      }
      arrays.forEach((array, list) => {
        const drained = [...array, NO_SLOT].map(() => {
          const first = lists.first(list);
          if (first !== NO_SLOT) lists.remove(first);
          return first;
        });
        expect(drained).toEqual([...array, NO_SLOT]);
      });
    }),
  );
});

test('SlotHeap puts the lowest rank first as slots come, move and go', () => {
  fc.assert(
    fc.property(steps(slot, fc.option(fc.nat(50), { freq: 3 })), (program) => {
      const ranks = new Map();
      const heap = new SlotHeap((a, b) => ranks.get(a) < ranks.get(b));
      const apply = (slot, rank) => {
        if (rank === null) {
          heap.remove(slot);
          ranks.delete(slot);
        } else {
          ranks.set(slot, rank);
          heap.upsert(slot);
        }
        if (ranks.size === 0) expect(heap.first()).toBe(NO_SLOT);
        else expect(ranks.get(heap.first())).toBe(Math.min(...ranks.values()));
      };
      for (const [slot, rank] of program) apply(slot, rank);
      while (ranks.size > 0) apply(heap.first(), null);
    }),
  );
});

test('MultiMap behaves as a list of distinct pairs does', () => {
  const name = fc.constantFrom('a', '', '__proto__');
  fc.assert(
    fc.property(steps(fc.boolean(), name, fc.nat(3)), (program) => {
      const map = new MultiMap();
      const pairs = [];
      for (const [adds, name, item] of program as [boolean, string, number][]) {
        const index = pairs.findIndex((pair) => pair.name === name && pair.item === item);
        if (adds && index < 0) pairs.push({ name, item });
        if (!adds && index >= 0) pairs.splice(index, 1);
        map[adds ? 'add' : 'delete'](name, item);

        const items = pairs.filter((pair) => pair.name === name).map((pair) => pair.item);
        const names = [...new Set(pairs.map((pair) => pair.name))].sort();
        expect([map.get(name), map.has(name), map.names().sort(), map.size]).toEqual([
          items,
          items.length > 0,
          names,
          names.length,
        ]);
      }
    }),
  );
});
