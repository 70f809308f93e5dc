import {
  boom,
  cache,
  counter,
  failing,
  failureOf,
  logger,
  put,
  putRefreshing,
  record,
  spin,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

describe('autoRefetch', () => {
  test('refreshes at each expiry with no reader', async () => {
    await putRefreshing('a', counter());
    const heard = record('expire', 'refetch');
    await tick(200);
    expect(heard).toEqual(['expire a', 'refetch a', 'expire a', 'refetch a']);
    expect(await cache.get('a')).toBe(3);
  });

  test('works from getOrSet', async () => {
    await cache.getOrSet({ key: 'a', sourceFn: counter(), ttl: 100, autoRefetch: true });
    await tick(200);
    expect(await cache.get('a')).toBe(3);
  });

  test.each([
    ['the timer', tick],
    ['a busy loop', spin],
  ])('serves the stale value at once, after %s, during one long refresh', async (_, pass) => {
    const sourceFn = counter(350);
    await putRefreshing('a', sourceFn, { value: 'stale' });
    const heard = record('expire');
    await pass(100);
    for (const wait of [0, 349]) {
      await tick(wait);
      const reads = [cache.get('a'), cache.getOrSet({ key: 'a', sourceFn }), cache.has('a')];
      expect(await Promise.all(reads)).toEqual(['stale', 'stale', true]);
    }
    await tick(1);
    expect([await cache.get('a'), sourceFn.mock.calls.length, heard]).toEqual([1, 1, ['expire a']]);
  });

  test('goes on after a refresh that returns undefined', async () => {
    await putRefreshing('a', counter().mockResolvedValueOnce(undefined), { value: 'stale' });
    await tick(100);
    expect(await cache.get('a')).toBe('stale');
    await tick(100);
    expect(await cache.get('a')).toBe(1);
  });
});

describe('a failed refresh', () => {
  test('keeps the value, and emits once until a retry succeeds', async () => {
    const sourceFn = failing();
    await putRefreshing('a', sourceFn, { value: 'kept' });
    const heard = record('refetch_failure');
    await tick(10_000);
    expect(sourceFn.mock.calls.length).toBeGreaterThan(3);
    expect([await cache.get('a'), heard.length]).toEqual(['kept', 1]);
    await failureOf(() => cache.refetch('a'));
    expect(heard).toHaveLength(2);

    sourceFn.mockResolvedValueOnce('new');
    await tick(120_000);
    expect([await cache.get('a'), heard.length]).toEqual(['new', 3]);
  });

  test('retries at growing, capped, jittered intervals, however often it is read', async () => {
    async function gapsWith(random) {
      jest.spyOn(Math, 'random').mockReturnValue(random);
      const times = [];
      await putRefreshing('a', () => (times.push(Date.now()), Promise.reject(boom)), { value: 0 });
      for (let reads = 0; reads < 60; reads++) await tick(10_000).then(() => cache.get('a'));
      return times.slice(1).map((time, index) => time - times[index]);
    }
    const [low, high] = [await gapsWith(0), await gapsWith(0.999)];
    for (const gaps of [low, high]) {
      expect(gaps).toEqual([...gaps].sort((a, b) => a - b));
      expect(gaps.at(-1)).toBeGreaterThan(100 * gaps[0]);
      expect(gaps.at(-1)).toBe(gaps.at(-2));
    }
    expect(low[0]).toBeLessThan(high[0]);
  });

  test('stops retrying once the entry is gone', async () => {
    await putRefreshing('a', failing(), { value: 0 });
    await tick(100);
    await cache.delete('a');
    expect(jest.getTimerCount()).toBe(0);
  });

  test.each([
    [[], 1],
    [['refetch_failure'], 0],
    [['error'], 0],
    [['refetch_failure', 'error'], 0],
  ] as const)('with listeners on %j is logged %d times', async (types, logged) => {
    const heard = [];
    for (const type of types) cache.on(type, () => heard.push(type));
    await putRefreshing('a', failing(), { value: 0 });
    await tick(100);
    expect(heard).toEqual(types);
    expect(logger.error).toHaveBeenCalledTimes(logged);
  });
});

describe('refetch', () => {
  test('stores a new value and restarts the TTL; it needs a source', async () => {
    await put('a', { sourceFn: counter(), ttl: 100 });
    await put('plain');
    await tick(50);
    expect([await cache.refetch('a'), await cache.refetch('plain')]).toEqual([true, false]);
    await tick(99);
    expect(await cache.get('a')).toBe(1);
  });

  test('merges metadata first, so that a failure carries it, and leaves the caller’s alone', async () => {
    const metadata = Object.freeze({ kept: 1, attempt: 0 });
    const seen = [];
    cache.onRefetchFailure((event) => seen.push(event.metadata));
    cache.onRefetch((event) => seen.push(event.metadata));
    await put('a', { sourceFn: counter().mockRejectedValueOnce(boom), metadata });
    await failureOf(() => cache.refetch('a', { metadata: { attempt: 1 } }));
    await cache.refetch('a', { metadata: { done: true } });
    expect(seen).toEqual([
      { kept: 1, attempt: 1 },
      { kept: 1, attempt: 1, done: true },
    ]);
  });

  // Jest fails a test during which a rejection goes unhandled.
  test.each(['a', 'a*'])('of %s always emits a failure, and need not be awaited', async (key) => {
    await put('a', { sourceFn: failing() });
    const heard = record('refetch_failure');
    for (const attempt of [1, 2]) {
      void cache.refetch(key);
      await tick();
      expect(heard).toHaveLength(attempt);
    }
  });

  test('of a pattern refreshes the other matches when one fails', async () => {
    await put('a', { sourceFn: failing() });
    await put('b', { sourceFn: counter(10) });
    const heard = record('refetch_failure', 'error');
    const result = cache.refetch('*');
    await tick(10);
    expect([await result, await cache.get('*')]).toEqual([true, ['a', 1]]);
    expect(heard).toEqual(['refetch_failure a', 'error a']);
  });

  test('of a pattern rejects if one fails and none is stored', async () => {
    await put('a', { sourceFn: failing() });
    await put('b');
    expect((await failureOf(() => cache.refetch('*'))).cause).toBe(boom);
  });
});
