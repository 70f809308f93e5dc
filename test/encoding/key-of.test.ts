import { createCache, keyOf } from 'runcache-ts';
import { expectRefusal } from '../support/helpers';

test('the order of properties and members does not matter, at any depth', () => {
  expect(keyOf({ a: [{ x: 1, y: 2 }], b: new Set([1, 2]) })).toBe(
    keyOf({ b: new Set([2, 1]), a: [{ y: 2, x: 1 }] }),
  );
});

test('different values have different keys, none of them a pattern', () => {
  const values = [
    ...[1, '1', 1n, '1n', true, 'true', null, 'null', undefined, NaN, '', '*', '\\u002a'],
    ...[[], {}, [[]], [1, 2], [2, 1], ['1,2'], [[1], 2], [undefined], [null], { '*': 1 }],
    ...[{ a: 1, b: 2 }, { a: 2, b: 1 }, { 'a":1,"b': 2 }, new Map([['a', 1]]), { a: 1 }],
    ...[new Date(0), new Date(1), new Date(0).toJSON(), new Set([1]), new Set(['1']), [1]],
    ...[new Map([[1, 2]]), new Map([[2, 1]]), new Set(), new Map(), /a*/, /a*/i],
    ...[Buffer.from('a'), Buffer.from('b'), Uint8Array.of(1), Int8Array.of(1)],
  ];
  const keys = values.map(keyOf);
  expect(new Set(keys).size).toBe(values.length);
  expect(keys.join()).not.toContain('*');
});

test.each([
  ['function', () => 1],
  ['symbol', Symbol()],
  ['symbol', { age: { [Symbol('greaterThan')]: 5 } }],
  ['Secret', new (class Secret {})()],
  ['Promise', Promise.resolve()],
])('a %s cannot be told apart, so keyOf and wrap refuse it (%#)', async (name, value) => {
  const fn = jest.fn();
  await expectRefusal(() => keyOf([value]), 'INVALID_ARGUMENT', name);
  await expectRefusal(() => createCache().wrap(fn)(value), 'INVALID_ARGUMENT', name);
  expect(fn).not.toHaveBeenCalled();
});

test('a cycle, or a value that doubles at each level, is refused', async () => {
  const cycle = [];
  cycle.push(cycle, cycle);
  const doubling = Array.from({ length: 60 }).reduce((inner) => [inner, inner], 1);
  await expectRefusal(() => keyOf(cycle), 'LIMIT_EXCEEDED', 'nesting');
  await expectRefusal(() => keyOf(doubling), 'LIMIT_EXCEEDED', 'characters');
});
