import fc from 'fast-check';
import { KeyIndex } from '../../src/entries/key-index';
import { runs } from '../support/run-length';

const text = fc.string({
  unit: fc.constantFrom('a', 'b', '1', '\0', '\uffff', '😀'),
  maxLength: 3,
});

/** Keys come and go in runs long enough to split chunks and to empty them. */
const run = fc.record({ stem: text, from: fc.nat(300), count: fc.nat(700) });
const keysOf = ({ stem, from, count }) =>
  Array.from({ length: count }, (_, index) => stem + (from + index));

test('KeyIndex finds exactly the keys with a prefix, in order', () => {
  const step = fc.oneof(fc.record({ add: run }), fc.record({ drop: text }));
  const property = fc.property(run, fc.array(fc.tuple(step, text)), (first, program) => {
    const keys = new Set(keysOf(first));
    const index = new KeyIndex([...keys]);
    const scan = (prefix) => [...keys].filter((key) => key.startsWith(prefix));
    for (const [step, prefix] of program) {
      if ('add' in step) {
        for (const key of keysOf(step.add).filter((key) => !keys.has(key))) {
          keys.add(key);
          index.add(key);
        }
      } else {
        for (const key of scan(step.drop)) {
          keys.delete(key);
          index.delete(key);
        }
      }
      for (const sought of ['', prefix, `${prefix}2`]) {
        expect(index.startingWith(sought).join()).toBe(scan(sought).sort().join());
      }
    }
  });
  fc.assert(property, { seed: 1, numRuns: runs(60) });
});
