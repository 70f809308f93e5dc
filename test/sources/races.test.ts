import {
  boxing,
  cache,
  counter,
  delaying,
  failing,
  logger,
  put,
  putRefreshing,
  record,
  sleep,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

const related = { tags: ['t'], dependencies: ['input'] };
const invalidations = Object.entries({
  set: () => put('a', { value: 'newer' }),
  'a lazy set': () => cache.set({ key: 'a', sourceFn: () => 'newer' }),
  delete: () => cache.delete('a'),
  'delete of a pattern': () => cache.delete('a*'),
  flush: () => cache.flush(),
  shutdown: () => cache.shutdown(),
  invalidateByTag: () => cache.invalidateByTag('t'),
  invalidateByDependency: () => cache.invalidateByDependency('input'),
  'invalidateByDependency further up': () => cache.invalidateByDependency('top'),
});

/** Each way to start a load of `a`, with what its caller gets if the load is beaten. */
const starts = {
  get: [(sourceFn) => (cache.set({ key: 'a', sourceFn, ...related }), cache.get('a')), 1],
  getOrSet: [(sourceFn) => cache.getOrSet({ key: 'a', sourceFn, ...related }), 1],
  'an eager set': [(sourceFn) => putRefreshing('a', sourceFn, related), false],
  refetch: [(sourceFn) => put('a', { sourceFn, ...related }).then(() => cache.refetch('a')), false],
  'a background refresh': [
    (sourceFn) =>
      putRefreshing('a', sourceFn, { value: 0, ...related }).then(
        () => void jest.advanceTimersByTime(100),
      ),
    undefined,
  ],
} as const;

describe.each([
  ['without middleware', []],
  ['through middleware', [boxing]],
])('%s', (_, chain) => {
  beforeEach(async () => {
    for (const middleware of chain) cache.use(middleware);
    await put('input', { dependencies: ['top'] });
  });

  describe.each(Object.keys(starts))('a load started by %s', (start) => {
    test.each(invalidations)('is beaten by %s', async (name, invalidate) => {
      const [begin, result] = starts[start];
      const sourceFn = counter(10);
      const caller = begin(sourceFn);
      await tick(5);
      await invalidate();
      const laterReader = cache.get('a');
      const isAwaited = result === 1;
      expect(sourceFn.mock.calls[0][0].signal.aborted).toBe(!isAwaited);
      await tick(500);

      const left = name.endsWith('set') ? 'newer' : undefined;
      expect([await caller, await laterReader, await cache.get('a')]).toEqual([result, left, left]);
      expect(sourceFn).toHaveBeenCalledTimes(1);
    });
  });

  test.each([
    ['declared', ['input'], () => cache.get('input')],
    ['read', [], ({ get }) => get('input')],
  ])('a load is beaten by a change to an input that it %s', async (_, dependencies, read) => {
    const sourceFn = async (context) => (await Promise.all([read(context), sleep(10)]))[0];
    const load = () => cache.getOrSet({ key: 'a', sourceFn, dependencies });
    const early = load();
    await tick(5);
    await put('input', { value: 'newer' });
    const late = load();
    await tick(10);
    expect([await early, await late, await cache.get('a')]).toEqual(['input', 'newer', 'newer']);
  });

  test('a beaten load that ends last does not replace the one after it', async () => {
    const early = cache.getOrSet({ key: 'a', sourceFn: () => sleep(20).then(() => 'old') });
    await cache.delete('a');
    expect(await cache.getOrSet({ key: 'a', sourceFn: () => 'new' })).toBe('new');
    await tick(20);
    expect([await early, await cache.get('a')]).toEqual(['old', 'new']);
  });

  test('a load is not beaten by what does not concern it', async () => {
    void cache.getOrSet({ key: 'a', sourceFn: counter(10), ...related });
    await Promise.all([
      put('b'),
      cache.delete('b*'),
      cache.invalidateByTag('u'),
      cache.invalidateByDependency('a'),
    ]);
    await tick(10);
    expect(await cache.get('a')).toBe(1);
  });

  test('of two eager sets the later wins, unless it fails', async () => {
    const eager = (key, sourceFn) =>
      cache.set({ key, sourceFn, eager: true }).catch(() => 'failed');
    const calls = [
      eager('a', counter(10)),
      eager('a', () => 'later'),
      eager('b', counter(10)),
      eager('b', failing()),
    ];
    await tick(10);
    expect(await Promise.all(calls)).toEqual([false, true, true, 'failed']);
    expect([await cache.get('a'), await cache.get('b')]).toEqual(['later', 1]);
  });

  test('a source that deletes its own key still answers its caller', async () => {
    const sourceFn = () => cache.delete('a').then(() => 1);
    expect([await cache.getOrSet({ key: 'a', sourceFn }), await cache.has('a')]).toEqual([
      1,
      false,
    ]);
  });
});

test('what was derived from a beaten load is not stored either', async () => {
  await cache.set({ key: 'input', sourceFn: counter(10) });
  const derived = cache.getOrSet({ key: 'derived', sourceFn: ({ get }) => get('input') });
  await cache.delete('input');
  await tick(10);
  expect([await derived, await cache.has('derived')]).toEqual([1, false]);
});

test('a source that stops at its signal is no failure', async () => {
  const sourceFn = ({ signal }) =>
    new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
  await put('a', { sourceFn });
  const refetch = cache.refetch('a');
  const heard = record();
  await put('a');
  expect([await refetch, heard]).toEqual([false, ['set a']]);
  expect(logger.error).not.toHaveBeenCalled();
});

test('the signal aborts when the only one waiting is a source that was itself aborted', async () => {
  const inner = counter(10);
  await cache.set({ key: 'inner', sourceFn: inner });
  await put('outer', { sourceFn: ({ get }) => get('inner') });
  void cache.refetch('outer');
  await cache.flush();
  expect(inner.mock.calls[0][0].signal.aborted).toBe(true);
});

test('a reader waiting through a shutdown gets the result, not its encoding', async () => {
  cache.use(delaying('set', 10));
  cache.use(boxing);
  await cache.set({ key: 'a', sourceFn: counter() });
  const reader = cache.get('a');
  await tick(5);
  await cache.shutdown();
  await tick(5);
  expect(await reader).toBe(1);
});
