import { glob } from 'runcache-ts';
import {
  boxing,
  cache,
  counter,
  expectRefusal,
  failing,
  present,
  put,
  putAll,
  spin,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

describe.each([
  ['no middleware', () => {}],
  ['encoding middleware', () => void cache.use(boxing)],
])('with %s', (_, setUp) => {
  beforeEach(setUp);

  test('listings are in insertion order, skip the expired and load nothing', async () => {
    const sourceFn = counter();
    await putAll('b', 'a');
    await cache.set({ key: 'lazy', sourceFn });
    await put('old', { ttl: 10 });
    spin(10);
    const pairs = Object.entries({ b: 'b', a: 'a' });
    expect([await cache.size(), await cache.keys()]).toEqual([3, ['b', 'a', 'lazy']]);
    expect(await cache.entries()).toEqual(pairs);
    expect([await collect(cache), await collect(cache.entries())]).toEqual([pairs, pairs]);
    expect([await cache.peek('a'), await cache.peek('lazy')]).toEqual(['a', undefined]);
    expect(sourceFn).not.toHaveBeenCalled();
  });

  test('findKeys compares decoded values, and objects by their contents', async () => {
    const values = { one: 1, text: '1', nan: NaN, nil: null, zero: 0, pair: { a: 1, b: 2 } };
    await cache.setMany(Object.entries(values).map(([key, value]) => ({ key, value })));
    for (const [key, value] of Object.entries({ ...values, pair: { b: 2, a: 1 } })) {
      expect(await cache.findKeys({ value })).toEqual([key]);
    }
    expect(await cache.findKeys({ value: 'one' })).toEqual([]);
  });
});

test('keys takes every kind of pattern', async () => {
  await putAll('a1', 'a2', 'b1');
  const found = await Promise.all(['a*', glob('?1'), /2$/, 'b1', 'c*'].map(cache.keys));
  expect(found).toEqual([['a1', 'a2'], ['a1', 'b1'], ['a2'], ['b1'], []]);
  await expectRefusal(() => collect(cache.keys(5 as never)), 'INVALID_ARGUMENT', '`key`');
});

test('for await skips what is removed on the way, and ends though the loop writes', async () => {
  await putAll('a', 'b', 'c');
  const seen = [];
  for await (const [key] of cache) {
    seen.push(key);
    await Promise.all([cache.delete('b'), put(key + key)]);
  }
  expect(seen).toEqual(['a', 'c']);
});

test('looking is neither a hit nor a use', async () => {
  await cache.configure({ maxEntries: 2, evictionPolicy: 'LRU' });
  await putAll('a', 'b');
  await Promise.all([cache.peek('a'), cache.entries('a'), cache.findKeys({ value: 'a' })]);
  expect([(await cache.inspect('a')).hits, cache.getStats().hits]).toEqual([0, 0]);
  await put('c');
  expect(await present('a', 'b')).toEqual(['b']);
});

test('inspect tells times, hits, bytes, tags and dependencies', async () => {
  await cache.configure({ sizeOf: (value) => value.length });
  await put('a');
  await tick(10);
  await put('a', { value: 'four', ttl: 100, tags: [' T '], dependencies: ['b'], metadata: 1 });
  await cache.getMany(['a', 'a']);
  expect(await cache.inspect('a')).toEqual({
    ...{ key: 'a', ttl: 100, createdAt: 0, updatedAt: 10, expiresAt: 110, hits: 2, bytes: 4 },
    ...{ tags: ['t'], dependencies: ['b'], metadata: 1 },
  });
  expect(await cache.inspect('b')).toBeUndefined();
});

test.each([
  [{}, 'small big'],
  [{ minBytes: 1000 }, 'big'],
  [{ maxBytes: 1000 }, 'small'],
  [{ createdAfter: 5 }, 'big'],
  [{ createdBefore: new Date(5) }, 'small'],
  [{ minHits: 1 }, 'small'],
  [{ maxHits: 0, minHits: undefined }, 'big'],
  [{ value: 'small', maxHits: 0 }, ''],
])('findKeys(%j) finds %j', async (query, keys) => {
  await put('small');
  await cache.get('small');
  await tick(10);
  await put('big', { value: 'x'.repeat(1000) });
  expect((await cache.findKeys(query)).join(' ')).toBe(keys);
});

test('findKeys names a bad query', async () => {
  await expectRefusal(() => cache.findKeys({ hits: 1 } as never), 'INVALID_ARGUMENT', '"hits"');
  await expectRefusal(() => cache.findKeys({ minHits: NaN }), 'INVALID_ARGUMENT', '`minHits`');
});

test('statistics count each thing once, and a reset keeps what is held', async () => {
  await cache.configure({ maxEntries: 2, evictionPolicy: 'LRU', sizeOf: () => 7 });
  await putAll('evicted', 'deleted');
  await put('expired', { ttl: 10 });
  await cache.delete('deleted');
  await tick(10);
  await cache.getOrSet({ key: 'a', sourceFn: counter() });
  await cache.getOrSet({ key: 'b', sourceFn: failing() }).catch(() => {});
  await Promise.all([cache.get('a'), cache.getOrSet({ key: 'a', sourceFn: failing() })]);
  const counts = { hits: 2, misses: 2, hitRate: 0.5, sets: 4, deletes: 1, evictions: 1 };
  const all = { ...counts, expirations: 1, loads: 2, loadFailures: 1 };
  expect(cache.getStats()).toEqual({ ...all, entries: 1, bytes: 7 });
  cache.resetStats();
  const zeros = Object.fromEntries(Object.keys(all).map((name) => [name, 0]));
  expect(cache.getStats()).toEqual({ ...zeros, entries: 1, bytes: 7 });
});

test.each([
  ['set', () => put('a')],
  ['set', () => cache.incr('a')],
  ['set', () => cache.refetch('a')],
  ['delete', () => cache.pull('a')],
  ['expire', () => tick(10)],
  ['evict', () => cache.configure({ maxEntries: 0, evictionPolicy: 'LRU' })],
  ['tag_invalidation', () => cache.invalidateByTag('t')],
  ['dependency_invalidation', () => cache.invalidateByDependency('b')],
  ['flush', () => cache.flush()],
])('subscribe hears %s once, until it is removed (%#)', async (type, change) => {
  await put('a', { value: 0, sourceFn: counter(), ttl: 10, tags: ['t'], dependencies: ['b'] });
  const heard = [];
  for (const key of ['a', 'a*', /^a$/]) cache.subscribe(key, (event) => heard.push(event.type));
  cache.subscribe('a', () => heard.push('removed'))();
  await put('other');
  await change();
  expect(heard).toEqual([type, type, type]);
});

it('values lists decoded values, by pattern and in a namespace, and loads nothing', async () => {
  cache.use(boxing);
  const view = cache.namespace('n');
  const sourceFn = counter();
  await view.setMany([
    { key: 'a:1', value: 1 },
    { key: 'a:2', sourceFn },
    { key: 'b', value: null },
  ]);
  await put('a:outside');
  expect([await view.values(), await view.values('a:*')]).toEqual([[1, null], [1]]);
  const iterated = [];
  for await (const value of view.values()) iterated.push(value);
  expect([iterated, sourceFn.mock.calls]).toEqual([[1, null], []]);
});
