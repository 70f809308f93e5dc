import {
  boom,
  cache,
  counter,
  delaying,
  during,
  put,
  sleep,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

const slowSet = () => put('a', { value: 'slow', tags: ['t'], dependencies: ['input'] });

test.each([
  ['set', () => put('a', { value: 'later' }), 'later'],
  ['a lazy set', () => cache.set({ key: 'a', sourceFn: () => 'later' }), 'later'],
  ['delete', () => cache.delete('a'), undefined],
  ['delete of a pattern', () => cache.delete('a*'), undefined],
  ['flush', () => cache.flush(), undefined],
  ['shutdown', () => cache.shutdown(), undefined],
  ['invalidateByTag', () => cache.invalidateByTag('t'), undefined],
  ['invalidateByDependency', () => cache.invalidateByDependency('input'), undefined],
  ['a change of its input', () => put('input'), undefined],
])('a slow set loses to %s called later, and resolves false', async (_, later, left) => {
  await put('input');
  cache.use(delaying('set', 10));
  const first = slowSet();
  await later();
  await tick(10);
  expect([await first, await cache.get('a')]).toEqual([false, left]);
});

test.each([
  [10, 20, 30],
  [10, 30, 20],
  [20, 10, 30],
  [20, 30, 10],
  [30, 10, 20],
  [30, 20, 10],
])(
  'set, delete and set, held for %d, %d and %d ms, leave the last',
  async (first, removal, last) => {
    cache.use(delaying('set', first, last));
    cache.use(delaying('delete', removal));
    void slowSet();
    void cache.delete('a');
    const winner = put('a', { value: 'last' });
    await tick(30);
    expect([await winner, await cache.get('a')]).toEqual([true, 'last']);
  },
);

describe.each([
  ['vetoed', () => {}],
  ['failed', () => Promise.reject(boom)],
])('a %s call supersedes', (_, stop) => {
  const stopLaterCalls = () =>
    cache.use((value, { operation }, next) =>
      value === 'later' || operation === 'delete' ? stop() : next(value),
    );
  const later = () => Promise.allSettled([put('a', { value: 'later' }), cache.delete('a')]);

  test('no slow set', async () => {
    stopLaterCalls();
    cache.use(delaying('set', 10));
    const first = slowSet();
    await later();
    await tick(10);
    expect([await first, await cache.get('a')]).toEqual([true, 'slow']);
  });

  test('no load', async () => {
    stopLaterCalls();
    void cache.getOrSet({ key: 'a', sourceFn: counter(10) });
    await later();
    await tick(10);
    expect(await cache.get('a')).toBe(1);
  });
});

test.each(['get', 'set'])(
  'a getOrSet held in %s middleware loses to a later delete',
  async (operation) => {
    cache.use(delaying(operation, 10));
    const reader = cache.getOrSet({ key: 'a', sourceFn: counter() });
    await tick(5);
    await cache.delete('a');
    await tick(5);
    expect([await reader, await cache.has('a')]).toEqual([1, false]);
  },
);

test('a flush or invalidation reaches memory before a later read', async () => {
  await Promise.all([put('a', { tags: ['t'] }), put('b', { dependencies: ['x'] }), put('c')]);
  cache.use((value, _, next) => sleep(10).then(() => next(value)));
  void cache.invalidateByTag('t');
  void cache.invalidateByDependency('x');
  const before = cache.get('*');
  void cache.flush();
  const after = cache.get('c');
  await tick(10);
  expect([await before, await after]).toEqual([['c'], undefined]);
});

test('an input and its dependent, set in that order, both stay', async () => {
  await put('input');
  cache.use(delaying('set', 10, 10));
  void put('input', { value: 'new' });
  void slowSet();
  await tick(10);
  expect(await cache.get('*')).toEqual(['new', 'slow']);
});

test('metadata assigned late does not reach a newer entry', async () => {
  const deleted = jest.fn();
  cache.on('delete', deleted);
  cache.use(
    during('set', async (value, context, next) => {
      await next(value);
      if (value === 'slow') context.metadata = await sleep(10).then(() => 'late');
    }),
  );
  void slowSet();
  await put('a', { metadata: 'own' });
  await tick(10);
  await cache.delete('a');
  expect(deleted.mock.calls[0][0].metadata).toBe('own');
});
