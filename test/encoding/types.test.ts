import { runInNewContext } from 'node:vm';
import { EJSON, ObjectId } from 'bson';
import Decimal from 'decimal.js';
import { parse as parseQuery } from 'fast-querystring';
import * as Immutable from 'immutable';
import { createCache, keyOf } from 'runcache-ts';
import { compression, encryption } from 'runcache-ts/middleware';
import { attach, disk, errors, restart } from '../snapshots/support';
import { SharedMemoryStore } from '../stores/shared-memory-store';
import { cache, expectRefusal, failureOf, put, useFreshCache } from '../support/helpers';

useFreshCache();

const write = (value) => put('k', { value });

/** Each takes a value through one encoding, and rejects if that refuses it. */
const ROUTES = {
  async clone(value, config = {}) {
    await cache.configure({ clone: true, ...config });
    await write(value);
    return cache.get('k');
  },
  async encryption(value, config = {}) {
    await cache.configure(config);
    cache.use(encryption({ key: new Uint8Array(32) }));
    await write(value);
    return cache.get('k');
  },
  async snapshot(value, config = {}) {
    const reported = errors();
    await attach(disk(), config);
    await write(value);
    await restart(config);
    if (reported.length > 0) throw reported[0];
    return cache.get('k');
  },
  async store(value, config = {}) {
    await cache.configure({ store: new SharedMemoryStore(), maxEntries: 0, ...config });
    await write(value);
    return cache.get('k');
  },
};

const literalPrototype = () => Object.create({ format: () => '' });

const REFUSED: [string, unknown][] = [
  ['class Map', Immutable.Map({ a: 1 })],
  ['class Set', Immutable.Set([1])],
  ['class Decimal', new Decimal('0.1')],
  ['class ObjectId', new ObjectId()],
  ['class Date', new (class Date {})()],
  ['class Dictionary', new (class Dictionary {})()],
  ['class Buffer', new (class Buffer extends Uint8Array {})(1)],
  ['class List', new (class List extends Array {})()],
  ['inherited members', literalPrototype()],
  ['inherited members', Object.create({ retries: 3 })],
  ['inherited members', Object.create(Object.create({ toJSON: () => 1 }))],
  ['symbol key', { [Symbol()]: 1 }],
  ['Map with fields', Object.assign(new Map(), { length: 1 })],
];

describe.each(Object.entries(ROUTES))('through %s', (_, roundTrip) => {
  test.each(REFUSED)('%s is refused by name', async (name, value) => {
    expect((await failureOf(() => roundTrip({ nested: [value] }))).message).toContain(name);
  });

  test('an array keeps its fields and its holes', async () => {
    const holes = Object.assign([], { 1: 'one', length: 1e9 });
    const page = Object.assign([1, 2], { total: 40 });
    const back: unknown[] = (await roundTrip([page, holes, 'v12'.match(/(?<n>\d+)/)])) as never;
    expect(back.map(Object.entries)).toEqual([
      Object.entries(page),
      [['1', 'one']],
      Object.entries('v12'.match(/(?<n>\d+)/)),
    ]);
    expect(back[1]['length']).toBe(1e9);
  });

  test('what is not enumerable is left out, and has no say', async () => {
    const value = Object.defineProperty({ a: 1 }, 'toJSON', { value: () => 'opaque' });
    expect(await roundTrip(value)).toEqual({ a: 1 });
  });

  test('a parsed query string is plain', async () => {
    expect(await roundTrip(parseQuery('a=1&b=2&b=3'))).toEqual({ a: '1', b: ['2', '3'] });
  });

  test('the built-in types of another realm are known', async () => {
    const code = '[new Date(5), /a/, new Set([new Map([[1, {}]])]), Uint8Array.of(1)]';
    expect(await roundTrip(runInNewContext(code))).toEqual(eval(code));
  });

  test('a serializer takes what has no encoding', async () => {
    const value = { id: new ObjectId() };
    expect(await roundTrip(value, { serializer: EJSON })).toStrictEqual(value);
  });
});

test('clone and the codecs use a serializer only for what they refuse', async () => {
  cache.use(compression({ threshold: 0 }));
  const value = new Map([[1, new Date(5)]]);
  expect(await ROUTES.clone(value, { serializer: JSON })).toEqual(value);
});

test('compression uses a serializer too', async () => {
  await cache.configure({ serializer: EJSON });
  cache.use(compression());
  const value = { id: new ObjectId(), text: 'a'.repeat(5000) };
  const stored = new Promise((resolve) => cache.on('set', (event) => resolve(event.value)));
  await write(value);
  expect([await stored, await cache.get('k')]).toEqual([expect.stringContaining('gzip'), value]);
});

describe('keyOf', () => {
  test.each(REFUSED)('refuses %s', (name, value) =>
    expectRefusal(() => keyOf([value]), 'INVALID_ARGUMENT', name),
  );

  test('refuses bytes that have fields', () =>
    expectRefusal(
      () => keyOf(Object.assign(Buffer.from('a'), { mime: 'x' })),
      'INVALID_ARGUMENT',
      'fields',
    ));

  test('tells apart URLs, their text, and arrays that differ beside their items', () => {
    const values = [
      ...['https://a.test/', new URL('https://a.test/'), new URL('https://a.test/?*')],
      ...['a=1', new URLSearchParams('a=1'), new URLSearchParams('a=2'), { a: '1' }],
      ...[[1], Object.assign([1], { a: 1 }), Object.assign([1], { a: 2 }), Array(1), [undefined]],
    ];
    expect(new Set(values.map(keyOf)).size).toBe(values.length);
    expect(values.map(keyOf).join()).not.toContain('*');
    expect(keyOf(parseQuery('a=1'))).toBe(keyOf({ a: '1' }));
  });

  test('reads no more of a value than a key could hold', async () => {
    let reads = 0;
    const root = { children: [] };
    const parent = { enumerable: true, get: () => (reads++, root) };
    for (let id = 0; id < 20_000; id++)
      root.children.push(Object.defineProperty({}, 'parent', parent));
    await expectRefusal(() => keyOf(root), 'LIMIT_EXCEEDED', 'nesting');
    expect(reads).toBe(1);
  });

  test('wrap adds it to its key, and says which argument it cannot use', async () => {
    const own = createCache();
    const wrapped = own.wrap((...args: unknown[]) => args.length, { key: 'f' });
    const args = ['a*"', 1, { b: [2n] }];
    await wrapped(...args);
    expect(await own.keys()).toEqual([`f:${keyOf(args)}`]);
    const { message } = await failureOf(() => wrapped(1, { signal: new AbortController().signal }));
    expect(message).toMatch(/`key` function.*argument 2.*AbortSignal/);
  });
});
