import { SourceFnError } from 'runcache-ts';
import {
  boom,
  boxing,
  cache,
  counter,
  failing,
  failureOf,
  put,
  putAll,
  sleep,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

test('a source is lazy, runs once, and its TTL starts when the value arrives', async () => {
  const sourceFn = counter(10);
  expect(await cache.set({ key: 'a', sourceFn, ttl: 100 })).toBe(true);
  await tick(1000);
  expect([await cache.has('a'), sourceFn.mock.calls]).toEqual([true, []]);
  const first = cache.get('a');
  await tick(109);
  expect([await first, await cache.get('a')]).toEqual([1, 1]);
  await tick(1);
  expect([await cache.get('a'), await cache.refetch('a')]).toEqual([undefined, false]);
  expect(sourceFn).toHaveBeenCalledTimes(1);
});

describe.each([
  ['eager', {}, { eager: true }],
  ['eagerSources', { eagerSources: true }, {}],
  ['autoRefetch', {}, { autoRefetch: true, ttl: 100 }],
])('with %s', (_, config, options) => {
  beforeEach(() => cache.configure(config));

  test('the source runs at set', async () => {
    const sourceFn = counter();
    expect(await cache.set({ key: 'a', sourceFn, ...options })).toBe(true);
    expect(sourceFn).toHaveBeenCalledTimes(1);
    expect(await cache.get('a')).toBe(1);
  });

  test('a failure rejects the set, and the old entry stays', async () => {
    await put('a');
    await put('b', { dependencies: ['a'] });
    const error = await failureOf(() => cache.set({ key: 'a', sourceFn: failing(), ...options }));
    expect(error).toBeInstanceOf(SourceFnError);
    await tick(1000);
    expect(await cache.get('*')).toEqual(['a', 'b']);
  });

  test('a value given too is the first value', async () => {
    await put('a', { sourceFn: counter(), ...options });
    expect([await cache.get('a'), await cache.refetch('a'), await cache.get('a')]).toEqual([
      'a',
      true,
      1,
    ]);
  });
});

test('getOrSet loads on a miss only, and takes set’s options', async () => {
  const options = { key: 'a', sourceFn: counter(), ttl: 10, tags: ['t'], dependencies: ['x'] };
  const results = [await cache.getOrSet(options)];
  for (const step of [
    () => tick(9),
    () => tick(1),
    () => cache.invalidateByTag('t'),
    () => cache.invalidateByDependency('x'),
  ]) {
    await step();
    results.push(await cache.getOrSet(options));
  }
  expect(results).toEqual([1, 1, 2, 3, 4]);
});

test('a source’s undefined reaches its caller and stores nothing', async () => {
  const sourceFn = jest.fn();
  expect(await cache.getOrSet({ key: 'a', sourceFn })).toBeUndefined();
  expect(await cache.set({ key: 'a', sourceFn, eager: true })).toBe(false);
  expect(await cache.has('a')).toBe(false);
  await put('a', { sourceFn });
  expect([await cache.refetch('a'), await cache.get('a')]).toEqual([false, 'a']);
});

test.each([
  ['without middleware', []],
  ['through middleware', [boxing]],
])('concurrent reads and refetches share one call, %s', async (_, chain) => {
  for (const middleware of chain) cache.use(middleware);
  const [own, other] = [counter(10), counter(10)];
  await cache.set({ key: 'a', sourceFn: own });
  const through = (key) => cache.getOrSet({ key, sourceFn: other });
  const calls = [
    cache.get('a'),
    cache.refetch('a'),
    through('a'),
    cache.get('a*'),
    cache.refetch('a'),
    through('b'),
    through('b'),
  ];
  await tick(10);
  expect(await Promise.all(calls)).toEqual([1, true, 1, [1], true, 1, 1]);
  expect([own.mock.calls.length, other.mock.calls.length]).toEqual([1, 1]);
});

describe.each([
  ['rejects', () => Promise.reject(boom), boom],
  [
    'throws',
    () => {
      throw boom;
    },
    boom,
  ],
  ['rejects with undefined', () => Promise.reject(undefined), undefined],
])('a source that %s', (_, fail, cause) => {
  test('fails getOrSet with its own error, and is tried again', async () => {
    const options = { key: 'a', sourceFn: counter().mockImplementationOnce(fail) };
    expect(await failureOf(() => cache.getOrSet(options))).toBe(cause);
    expect([await cache.has('a'), await cache.getOrSet(options)]).toEqual([false, 1]);
  });

  test.each(['set', 'get', 'refetch'])(
    'fails %s with a SourceFnError, and is tried again',
    async (method) => {
      const options = { key: 'K', sourceFn: counter().mockImplementationOnce(fail) };
      await cache.set(options);
      const error = await failureOf(() =>
        cache[method](method === 'set' ? { ...options, eager: true } : 'K'),
      );
      expect(error).toBeInstanceOf(SourceFnError);
      expect(error).toMatchObject({
        message: "Source function failed for key: 'K'",
        key: 'K',
        code: 'SOURCE_FAILED',
      });
      expect(error.cause).toBe(cause);
      expect(await cache.get('K')).toBe(1);
    },
  );
});

describe('a source’s context', () => {
  test('has the key, a signal and the value that the load replaces', async () => {
    const sourceFn = counter();
    await cache.set({ key: 'a', sourceFn });
    await cache.get('a');
    await cache.refetch('a');
    const seen = sourceFn.mock.calls.map(([{ key, signal, staleValue }]) => [
      key,
      signal.aborted,
      staleValue,
    ]);
    expect(seen).toEqual([
      ['a', false, undefined],
      ['a', false, 1],
    ]);
  });

  test('records what `get` reads, a missing key too, afresh at each load', async () => {
    await put('which', { value: 'x' });
    await cache.set({
      key: 'a',
      sourceFn: async ({ get }) => (await get(await get('which'))) ?? 'none',
      dependencies: ['declared'],
    });
    expect(await cache.get('a')).toBe('none');
    await put('x');
    expect(await cache.get('a')).toBe('x');
    await put('which', { value: 'y' });
    expect(await cache.get('a')).toBe('none');
    const inputs = ['x', 'y', 'declared'].map((input) => cache.isDependencyOf('a', input));
    expect(await Promise.all(inputs)).toEqual([false, true, true]);
  });

  test('records each match of a pattern', async () => {
    await putAll('n1', 'n2');
    await cache.set({ key: 'all', sourceFn: ({ get }) => get('n*') });
    expect(await cache.get('all')).toEqual(['n1', 'n2']);
    await cache.delete('n1');
    expect(await cache.get('all')).toEqual(['n2']);
  });

  test.each(['aa', 'ab ba', 'ab bc ca'])('refuses to wait on itself by %s', async (text) => {
    const edges = text.split(' ');
    for (const [key, input] of edges) {
      await cache.set({ key, sourceFn: ({ get }) => sleep(1).then(() => get(input)) });
    }
    const failures = Promise.all(edges.map(([key]) => failureOf(() => cache.get(key))));
    await tick(10);
    for (let error of await failures) {
      while (error.cause) error = error.cause;
      expect(error.code).toBe('DEPENDENCY_CYCLE');
    }
  });

  test('lets two inputs share a third', async () => {
    const shared = counter(1);
    await cache.set({ key: 'shared', sourceFn: shared });
    for (const key of ['l', 'r']) await cache.set({ key, sourceFn: ({ get }) => get('shared') });
    const top = cache.getOrSet({
      key: 'top',
      sourceFn: ({ get }) => Promise.all([get('l'), get('r')]),
    });
    await tick(1);
    expect(await top).toEqual([1, 1]);
    expect(await cache.get('top')).toBe(await top);
  });
});
