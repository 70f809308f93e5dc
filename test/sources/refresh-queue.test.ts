import {
  boxing,
  cache,
  counter,
  expectRefusal,
  put,
  putRefreshing,
  range,
  sleep,
  spin,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache({ maxRefreshes: 2 });

/** Sets entries that fall due together, and returns the keys in the order that their sources start. */
async function fallDue(keys, answer = () => sleep(10).then(() => 'new')) {
  const started = [];
  const sourceFn = ({ key }) => (started.push(key), answer());
  for (const key of keys) await putRefreshing(key, sourceFn, { value: 'old', ttl: 1e6 });
  await tick(1e6);
  return started;
}

test('refreshes past the limit wait in order, and serve their old values', async () => {
  const started = await fallDue([...'abcde']);
  expect([started.join(''), await cache.get('e')]).toEqual(['ab', 'old']);
  await tick(10);
  expect(started.join('')).toBe('abcd');
  await tick(20);
  expect(await cache.get('*')).toEqual(Array(5).fill('new'));
});

test('the limit is 1,000 by default, and a higher one applies at once', async () => {
  await cache.configure({ maxRefreshes: undefined });
  const started = await fallDue(range(1010).map(String));
  expect(started).toHaveLength(1000);
  await cache.configure({ maxRefreshes: Infinity });
  expect(started).toHaveLength(1010);
});

test.each([0, 1.5, '5'])('a limit of %p is refused', (maxRefreshes) =>
  expectRefusal(() => cache.configure({ maxRefreshes } as never), 'INVALID_CONFIG', 'maxRefreshes'),
);

test('a load that a caller waits for never queues, and runs once', async () => {
  const started = await fallDue([...'abcd']);
  const calls = [cache.refetch('d'), cache.getOrSet({ key: 'e', sourceFn: () => 'own' })];
  expect(started.join('')).toBe('abd');
  await tick(30);
  expect([await Promise.all(calls), started.join('')]).toEqual([[true, 'own'], 'abdc']);
});

test('a refresh that is invalidated while it waits never runs, and leaves no timer', async () => {
  const started = await fallDue([...'abc']);
  await cache.flush();
  await tick(10);
  expect([started.join(''), jest.getTimerCount()]).toEqual(['ab', 0]);
});

test('hung sources give up their places', async () => {
  const started = await fallDue([...'abcde'], () => new Promise(() => {}));
  await tick(29_999);
  expect(started.join('')).toBe('ab');
  await tick(30_001);
  expect(started.join('')).toBe('abcde');
});

test('waitUntil gets a waiting refresh at once, as a promise of its end', async () => {
  const ends = [];
  const read = (key) =>
    cache.getOrSet({
      key,
      sourceFn: counter(10),
      ttl: 100,
      staleWhileRevalidate: 100,
      waitUntil: (load) => load.then(() => ends.push(Date.now())),
    });
  for (const key of 'abc') await put(key, { ttl: 100, staleWhileRevalidate: 100 });
  await tick(100);
  expect(await Promise.all([...'abc'].map(read))).toEqual([...'abc']);
  await tick(20);
  expect(ends).toEqual([110, 110, 120]);
});

describe('a batch', () => {
  const keys = range(6).map(String);
  const batchSizes = (sourceFn) => sourceFn.mock.calls.map(([missing]) => missing.length);

  test.each([
    ['no middleware', () => {}],
    ['encoding middleware', () => cache.use(boxing)],
    ['writes that take their time', () => cache.use((value, _, next) => (spin(1), next(value)))],
  ])('refreshes in one call, time after time, with %s', async (_, setUp) => {
    await cache.configure({ maxRefreshes: undefined });
    setUp();
    const sourceFn = jest.fn((missing) => missing);
    await cache.getOrSetMany({ keys, sourceFn, ttl: 1000, autoRefetch: true });
    await tick(3500);
    expect(batchSizes(sourceFn)).toEqual([6, 6, 6, 6]);
  });

  test('of stale keys that is larger than the limit goes in parts', async () => {
    const sourceFn = jest.fn((missing) => missing);
    const read = () => cache.getOrSetMany({ keys, sourceFn, ttl: 100, staleWhileRevalidate: 100 });
    await read();
    await tick(100);
    expect(await read()).toEqual(keys);
    await tick();
    expect(batchSizes(sourceFn)).toEqual([6, 2, 2, 2]);
  });

  test('reloads in one call when its tag is invalidated', async () => {
    await cache.configure({ maxRefreshes: undefined });
    const sourceFn = jest.fn((missing) => missing);
    await cache.getOrSetMany({ keys, sourceFn, tags: ['t'] });
    await cache.invalidateByTag('t', { refetch: true });
    await tick();
    expect([batchSizes(sourceFn), await cache.get('*')]).toEqual([[6, 6], keys]);
  });
});
