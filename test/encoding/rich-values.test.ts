import { runInNewContext } from 'node:vm';
import { cache, present, put, range, useFreshCache } from '../support/helpers';
import { attach, disk, errors, restart, snapshot } from '../snapshots/support';
import { SAMPLES } from './samples';

useFreshCache();

async function roundTrip(value) {
  await attach(disk());
  await put('a', { value });
  await restart();
  return cache.get<typeof value>('a');
}

test.each(Object.entries(SAMPLES))('%s comes back as it was', async (_, value) => {
  expect(await roundTrip(value)).toStrictEqual(value);
});

test('cycles and shared objects keep their identity', async () => {
  const [map, set, list, date] = [new Map(), new Set(), [], new Date(NaN)];
  map.set(map, set.add(set).add(list));
  list.push(date, date, map);
  const restored = await roundTrip(map);
  const [self, [first, second, root]] = restored.get(restored);
  expect(self).toBe(restored.get(restored));
  expect(root).toBe(restored);
  expect(first).toBe(second);
  expect(first.getTime()).toBeNaN();
});

test('a Date made under fake timers comes back, time after time', async () => {
  await roundTrip(new Date(5));
  await put('b');
  await restart();
  expect(await cache.get('a')).toEqual(new Date(5));
});

test('values from another realm are recognized', async () => {
  const value = runInNewContext('({ list: [new Map([[1, new Date(5)]])] })');
  expect(await roundTrip(value)).toEqual({ list: [new Map([[1, new Date(5)]])] });
});

test('a large collection and a large buffer come back', async () => {
  const restored = await roundTrip([new Set(range(200_000)), Buffer.alloc(1_000_000, 7)]);
  expect(restored[0].size).toBe(200_000);
  expect(restored[1].equals(Buffer.alloc(1_000_000, 7))).toBe(true);
});

test('bytes need no Buffer, as in a browser', async () => {
  const { Buffer } = globalThis;
  try {
    globalThis.Buffer = undefined;
    expect([...(await roundTrip(Uint8Array.of(9, 0, 200, 255).subarray(1)))]).toEqual([
      0, 200, 255,
    ]);
  } finally {
    globalThis.Buffer = Buffer;
  }
});

test.each([1, 1n])('__proto__ is an ordinary key and property, beside %p', async (other) => {
  await attach(disk());
  const value = Object.assign(JSON.parse('{"__proto__":{"polluted":true}}'), { other });
  await put('__proto__', { value, tags: ['__proto__'] });
  await restart();
  const restored = await cache.get('__proto__');
  expect(Object.entries(restored)).toEqual([
    ['__proto__', { polluted: true }],
    ['other', other],
  ]);
  expect('polluted' in Object(restored)).toBe(false);
  expect(await cache.invalidateByTag('__proto__')).toBe(true);
});

class Point {
  x = 1;
}

test.each([
  ['function', () => 1],
  ['symbol', Symbol()],
  ['Point', new Point()],
  ['WeakMap', [new WeakMap()]],
  ['Promise', { pending: Promise.resolve() }],
])('a %s is reported by name rather than changed', async (name, value) => {
  const reported = errors();
  expect(await roundTrip(value)).toBeUndefined();
  expect(reported).toMatchObject([{ key: 'a', message: expect.stringContaining(name) }]);
});

describe('nesting', () => {
  const nest = (depth, leaf) => range(depth).reduce((inner) => [inner], leaf);

  test.each([1, 1n])('1,000 levels around %p come back', async (leaf) => {
    expect((await roundTrip(nest(1000, leaf))).flat(Infinity)).toEqual([leaf]);
  });

  test.each([
    [1001, 1],
    [1001, 1n],
    [100_000, 1],
  ])('%d levels around %p are not saved', async (depth, leaf) => {
    const reported = errors();
    expect(await roundTrip(nest(depth, leaf))).toBeUndefined();
    expect(reported).toMatchObject([{ code: 'LIMIT_EXCEEDED', key: 'a' }]);
  });

  const deep = (open, depth) => `${open.repeat(depth)}1${']'.repeat(depth)}`;

  test.each([
    ['a value', `"value":${deep('[', 1001)}`],
    ['a far deeper value', `"value":${deep('[', 100_000)}`],
    ['a value after a -0', `"value":[-0,${deep('[', 1000)}]`],
    ['a rich value', `"encoding":"rich","value":${deep('["Array",', 1001)}`],
    ['metadata', `"value":1,"metadata":${deep('[', 1001)}`],
  ])('%s past the limit is not loaded', async (_, fields) => {
    const reported = errors();
    await attach(disk(snapshot({ a: {}, b: { value: 1 } }).replace('{}', `{${fields}}`)));
    expect(await present('a', 'b')).toEqual(['b']);
    expect(reported).toMatchObject([{ code: 'LIMIT_EXCEEDED', key: 'a' }]);
  });
});
