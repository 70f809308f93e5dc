import { exact, RunCacheError } from 'runcache-ts';
import { internalsOf } from '../../src/cache/internals';
import {
  cache,
  counter,
  expectRefusal,
  failureOf,
  put,
  putAll,
  range,
  record,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache({ maxEntries: 2 });

const [INVALID, LIMIT] = ['INVALID_ARGUMENT', 'LIMIT_EXCEEDED'];
const tooLong = 'k'.repeat(100_001);
const names = (count) => range(count).map(String);

/** Runs a refused call against a full cache with a load under way, and finds both unharmed. */
async function expectHarmless(refusal: () => Promise<void>) {
  await put('a', { value: 'kept', ttl: 100, tags: ['t'] });
  await cache.set({ key: 'b', sourceFn: counter(10), dependencies: ['a'] });
  const load = cache.get('b');
  const heard = record();
  await refusal();
  await tick(10);
  expect([await load, await cache.get('*')]).toEqual([1, ['kept', 1]]);
  await cache.invalidateByTag('t');
  expect(heard).toEqual(['set b', 'tag_invalidation a t', 'dependency_invalidation b a']);
}

describe.each(['set', 'getOrSet'])('%s', (method) => {
  test.each([
    ['Empty key', { key: '' }, INVALID],
    ['`key` must be a string', { key: 1 }, INVALID],
    ['`key` must be a string', { key: undefined }, INVALID],
    ['`key` is over the limit of 100,000', { key: tooLong }, LIMIT],
    ['`ttl` cannot be negative', { ttl: -1 }, INVALID],
    ['`ttl` must be', { ttl: 0 }, INVALID],
    ['`autoRefetch` is not allowed without a `ttl`', { autoRefetch: true }, INVALID],
    ['`autoRefetch` must be', { autoRefetch: 'yes', ttl: 1 }, INVALID],
    ['`eager` must be', { eager: 1 }, INVALID],
    ['`sourceFn` must be a function', { sourceFn: 'text' }, INVALID],
    ['`tags` must be an array', { tags: 't' }, INVALID],
    ['`tags[]` must be', { tags: ['ok', 1] }, INVALID],
    ['`tags[]` must be', { tags: [' '] }, INVALID],
    ['`tags` is over the limit of 10,000', { tags: names(10_001) }, LIMIT],
    ['`dependencies` must be an array', { dependencies: 'x' }, INVALID],
    ['`dependencies[]` must be', { dependencies: [null] }, INVALID],
    ['`dependencies` is over the limit of 10,000', { dependencies: names(10_001) }, LIMIT],
    ['cannot depend on itself', { dependencies: ['x', 'a', 'b', 'new'] }, 'DEPENDENCY_CYCLE'],
  ])('refuses with "%s"', async (message, options, code) => {
    const sourceFn = counter();
    await expectHarmless(async () => {
      for (const key of ['a', 'b', 'new']) {
        const call = cache[method]({ key, sourceFn, eager: true, ...options });
        await expectRefusal(() => call, code, message);
      }
    });
    expect(sourceFn).not.toHaveBeenCalled();
  });
});

test.each([
  ['set', "`value` can't be empty without a `sourceFn`", [{ key: 'a' }], INVALID],
  ['set', '`sourceFn`', [{ key: 'a', value: 1, ttl: 1, autoRefetch: true }], INVALID],
  ['set', '`options` must be an object', ['a', 'value'], INVALID],
  ['getOrSet', '`sourceFn` must be a function', [{ key: 'a' }], INVALID],
  ['getOrSet', '`options` must be an object', [null], INVALID],
  ...['get', 'has', 'delete', 'refetch', 'invalidateByDependency'].flatMap((method) => [
    [method, '`key` must be', [undefined], INVALID],
    [method, '`key` must be', [{}], INVALID],
    [method, '`key` is over', [tooLong], LIMIT],
    [method, '`key` is over', ['*'.repeat(100_001)], LIMIT],
  ]),
  ['refetch', '`metadata` must be', ['b', { metadata: 1 }], INVALID],
  ['invalidateByTag', '`tag` must be', [[['t']]], INVALID],
  ['isDependencyOf', '`dependencyKey` must be', ['b'], INVALID],
] as [string, string, unknown[], string][])('%s rejects with "%s"', (method, message, args, code) =>
  expectHarmless(() => {
    const call = cache[method](...args);
    return expectRefusal(() => call, code, message);
  }),
);

test.each([
  ['use', '`middleware`', [{}]],
  ['on', '`event`', ['expired', () => {}]],
  ['on', '`handler`', ['set']],
  ['on', '`signal`', ['set', () => {}, { signal: {} }]],
  ['onExpiry', '`handler`', ['a']],
  ['onKeyExpiry', '`key`', [undefined, () => {}]],
  ['clearEventListeners', '`event`', [{ event: 'expired' }]],
  ['clearEventListeners', '`options`', ['expire']],
])('%s throws for a bad %s', (method, name, args) =>
  expectHarmless(() => expectRefusal(() => void cache[method](...args), INVALID, name)),
);

test('exact refuses what is not a key', async () => {
  await expectRefusal(() => exact(undefined), INVALID, 'a string');
  await expectRefusal(() => exact(tooLong), LIMIT, '100,000');
});

test('an error is an Error with a name and the key concerned', async () => {
  const error = await failureOf(() => put('a', { ttl: -1 }));
  expect(error).toBeInstanceOf(Error);
  expect(error).toMatchObject({
    name: 'RunCacheError',
    key: 'a',
    message: '`ttl` cannot be negative',
  });
});

test('input just at each limit is accepted', async () => {
  const key = tooLong.slice(1);
  await put(key, { value: 1, tags: names(10_000), dependencies: names(10_000) });
  expect(await cache.get(`${key.slice(1)}*`)).toEqual([1]);
  expect(await cache.isDependencyOf(key, '9999')).toBe(true);
  expect(await cache.invalidateByTag('9999')).toBe(true);
});

test('a source may read 10,000 keys and no more', async () => {
  const reading = (count) => ({
    key: `reads ${count}`,
    sourceFn: async ({ get }) => (await Promise.all(names(count).map((key) => get(key)))).length,
  });
  expect(await cache.getOrSet(reading(10_000))).toBe(10_000);
  await expectRefusal(() => cache.getOrSet(reading(10_001)), LIMIT, '10,000');
});

describe('when the engine’s Map is full', () => {
  /** Makes every Map refuse a fourth key for the length of a call, as V8 does at 2 ** 24. */
  function withSmallMaps(call) {
    const { set } = Map.prototype;
    Map.prototype.set = function (key, value) {
      if (this.size >= 3 && !this.has(key)) throw new RangeError('Map maximum size exceeded');
      return set.call(this, key, value);
    };
    try {
      return call();
    } finally {
      Map.prototype.set = set;
    }
  }

  beforeEach(() => cache.configure({ maxEntries: 10 }));

  test('a new entry is refused, and the cache works on', async () => {
    await putAll('a', 'b', 'c');
    const heard = record();
    const refused = () => withSmallMaps(() => put('d', { ttl: 5, tags: ['t'] }));
    await expectRefusal(refused, LIMIT, 'Map');
    expect([heard, jest.getTimerCount(), await cache.invalidateByTag('t')]).toEqual([[], 0, false]);

    expect(await withSmallMaps(() => put('a', { value: 'A' }))).toBe(true);
    await cache.delete('b');
    expect(await withSmallMaps(() => put('d'))).toBe(true);
    expect(await cache.get('*')).toEqual(['A', 'c', 'd']);
  });

  // At 10,000 to an entry, these fill a Map long before the entries do.
  test.each(['tags', 'dependencies'])('an entry with more %s than fit is refused', async (list) => {
    await put('a');
    const { tagged, dependents } = internalsOf(cache).core.memory.entries.graph;
    tagged.size = dependents.size = 4_000_000;
    const error = await failureOf(() => put('a', { value: 'A', [list]: names(4) }));
    expect([error instanceof RunCacheError, await cache.get('a')]).toEqual([true, 'a']);
    expect(error.message).toContain('8,000,000');
  });
});
