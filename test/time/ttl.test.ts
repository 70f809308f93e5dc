import {
  cache,
  counter,
  expectRefusal,
  put,
  putRefreshing,
  range,
  record,
  spin,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

const DAY = 86_400_000;

test.each([
  [1, 1],
  ['60000', 60_000],
  ['250ms', 250],
  ['30s', 30_000],
  ['1.1s', 1100],
  ['5 min', 300_000],
  ['1.5H', 5_400_000],
  ['7d', 7 * DAY],
  [2 ** 31, 2 ** 31],
  ['30 days', 30 * DAY],
  [3650 * DAY, 3650 * DAY],
  [36_500 * DAY, 36_500 * DAY],
])('a ttl of %p ends at %d ms, with no reader', async (ttl, ms) => {
  const heard = record('expire');
  await put('a', { ttl });
  jest.advanceTimersByTime(ms - 1);
  expect(await cache.get('a')).toBe('a');
  jest.advanceTimersByTime(1);
  expect(heard).toEqual(['expire a']);
  expect([await cache.get('a'), jest.getTimerCount()]).toEqual([undefined, 0]);
});

test.each([
  0,
  '0',
  '0s',
  -1,
  '-5s',
  -Infinity,
  NaN,
  '',
  ' ',
  'soon',
  '5 parsecs',
  '1.2.3s',
  's',
  'infinityish',
  null,
  true,
  {},
])('a ttl of %p is refused', (ttl) =>
  expectRefusal(() => put('a', { ttl }), 'INVALID_ARGUMENT', '`ttl`'),
);

test('Infinity never expires, and needs no timer', async () => {
  await put('a', { ttl: Infinity });
  spin(1e6 * DAY);
  expect([await cache.get('a'), jest.getTimerCount()]).toEqual(['a', 0]);
});

test('an overwrite moves the deadline either way, and a read does not', async () => {
  const heard = record('expire');
  await Promise.all(['read', 'later', 'sooner'].map((key) => put(key, { ttl: 100 })));
  await tick(50);
  await Promise.all([cache.get('read'), put('later', { ttl: 100 }), put('sooner', { ttl: 10 })]);
  await tick(50);
  expect(heard).toEqual(['expire sooner', 'expire read']);
  await tick(50);
  expect(heard).toHaveLength(3);
});

describe('in a busy loop', () => {
  const calls = {
    get: [(key) => cache.get(key), undefined],
    'get of a pattern': [(key) => cache.get(`${key}*`), undefined],
    getOrSet: [(key) => cache.getOrSet({ key, sourceFn: () => 'new' }), 'new'],
    has: [(key) => cache.has(key), false],
    'has of a pattern': [(key) => cache.has(`${key}*`), false],
    delete: [(key) => cache.delete(key), false],
    invalidateByTag: [(key) => cache.invalidateByTag(key), false],
    invalidateByDependency: [() => cache.invalidateByDependency('x'), false],
    isDependencyOf: [(key) => cache.isDependencyOf(key, 'x'), false],
  } as const;

  describe.each([
    ['an expired entry', 'a'],
    ['what depends on an expired entry', 'c'],
  ])('%s', (_, key) => {
    test.each(Object.keys(calls))('is gone for %s', async (name) => {
      const [call, result] = calls[name];
      const heard = record('expire');
      await put('a', { ttl: 10, tags: ['a'], dependencies: ['x'] });
      await put('b', { dependencies: ['a'] });
      await put('c', { tags: ['c'], dependencies: ['b'] });
      spin(10);
      expect(await call(key)).toBe(result);
      await tick(100);
      expect(heard).toEqual(['expire a']);
    });
  });

  test('a value derived from an input that expired during its load is not served', async () => {
    await put('input', { ttl: 10 });
    const sourceFn = async ({ get }) => [await get('input'), spin(10)][0] ?? 'none';
    expect(await cache.getOrSet({ key: 'derived', sourceFn })).toBe('input');
    expect(await cache.getOrSet({ key: 'derived', sourceFn })).toBe('none');
  });

  test('an entry set after its input expired stays', async () => {
    await put('input', { ttl: 10 });
    spin(10);
    await put('late', { dependencies: ['input'] });
    await tick(100);
    expect(await cache.get('late')).toBe('late');
  });

  test('an expired entry passes no tags to the next', async () => {
    await put('a', { ttl: 10, tags: ['t'] });
    spin(10);
    await put('a');
    expect(await cache.invalidateByTag('t')).toBe(false);
  });

  test('the real clock is read afresh', async () => {
    jest.useRealTimers();
    void put('a', { ttl: 2 });
    void cache.get('a');
    for (const end = Date.now() + 3; Date.now() < end;);
    expect(await cache.get('a')).toBeUndefined();
  });
});

describe('the timer', () => {
  test('is one for all entries, and fires each EXPIRE once, at its deadline', async () => {
    const lateness = [];
    cache.onExpiry(({ updatedAt, ttl }) => lateness.push(Date.now() - updatedAt - ttl));
    for (const index of range(500)) {
      void put(`k${index}`, { ttl: 1 + ((index ** 3 * 7919) % 10 ** (1 + (index % 8))) });
      expect(jest.getTimerCount()).toBe(1);
      jest.advanceTimersByTime(index % 3);
    }
    jest.advanceTimersByTime(2 * DAY);
    expect(lateness).toEqual(Array(500).fill(0));
  });

  test('reclaims a crowd in slices', async () => {
    const expiredAt = [];
    cache.onExpiry(() => expiredAt.push(Date.now()));
    for (const index of range(20_000)) void put(`k${index}`, { ttl: 1000 });
    while (expiredAt.length === 0 && jest.getTimerCount() > 0) jest.runOnlyPendingTimers();
    expect(expiredAt.length).toBeLessThan(10_000);
    await tick(50);
    expect(expiredAt).toHaveLength(20_000);
  });

  test('stops with the last deadline', async () => {
    await Promise.all([put('a', { ttl: 10 }), put('b', { ttl: 20 })]);
    await Promise.all([cache.delete('a'), put('b')]);
    expect(jest.getTimerCount()).toBe(0);
  });

  test('keeps no process alive', async () => {
    const started = jest.spyOn(globalThis, 'setTimeout');
    await putRefreshing('a', counter());
    expect(started.mock.results.map(({ value }) => value.hasRef())).toEqual([false]);
    started.mockRestore();
  });

  test.each([
    [
      'were installed after it started',
      () => jest.useRealTimers(),
      () => jest.useFakeTimers({ now: 0 }),
    ],
    ['were installed again', () => {}, () => jest.useFakeTimers({ now: 0 })],
    [
      'were cleared, and the clock moved on',
      () => {},
      () => (jest.clearAllTimers(), spin(2 * DAY)),
    ],
  ])('serves a new entry when fake timers %s', async (_, before, after) => {
    before();
    await put('old', { ttl: DAY });
    after();
    const heard = record('expire');
    await put('new', { ttl: 10 });
    await tick(10);
    expect(heard).toContain('expire new');
  });
});
