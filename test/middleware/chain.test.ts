import {
  boom,
  boxing,
  cache,
  counter,
  during,
  expectRefusal,
  failing,
  present,
  put,
  putRefreshing,
  record,
  spin,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

/** Logs each call as `[operation, key, value, what next gave]`, in the order of their start. */
function trace() {
  const calls = [];
  cache.use(async (value, { operation, key }, next) => {
    const call = [operation, key, value];
    calls.push(call);
    return (call[3] = await next(value));
  });
  return calls;
}

test('middleware nests in order, around the operation', async () => {
  const steps = [];
  for (const name of ['outer', 'inner']) {
    cache.use(async (value, { peek }, next) => {
      steps.push(`${name} sees ${peek('a')}`);
      await next(`${value} ${name}`);
      steps.push(`${name} sees ${peek('a')}`);
    });
  }
  expect(await put('a')).toBe(true);
  expect(steps).toEqual([
    'outer sees undefined',
    'inner sees undefined',
    'inner sees a outer inner',
    'outer sees a outer inner',
  ]);
});

test('use returns a remover of that one use, and clearMiddleware removes all', async () => {
  const exclaim = during('get', (value) => `${value}!`);
  const twice = during('get', async (value, _, next) => `${await next(value)}?`);
  await put('a');
  const remove = cache.use(twice);
  cache.use(twice);
  cache.use(exclaim);
  expect(await cache.get('a')).toBe('a!??');
  remove();
  remove();
  expect(await cache.get('a')).toBe('a!?');
  cache.clearMiddleware();
  expect(await cache.get('a')).toBe('a');
});

const none = undefined;
test.each([
  ['a hit', () => cache.get('a'), [['get', 'a', 'a', 'a']]],
  ['a miss', () => cache.get('x'), [['get', 'x', none, none]]],
  [
    'get of a pattern',
    () => cache.get('*'),
    [
      ['get', 'a', 'a', 'a'],
      ['get', 'b', 'b', 'b'],
    ],
  ],
  ['set', () => put('x'), [['set', 'x', 'x', 'x']]],
  ['a lazy set', () => cache.set({ key: 'x', sourceFn: counter() }), []],
  [
    'a lazy load',
    () => (cache.set({ key: 'x', sourceFn: counter() }), cache.get('x')),
    [
      ['set', 'x', 1, 1],
      ['get', 'x', 1, 1],
    ],
  ],
  [
    'a getOrSet hit',
    () => cache.getOrSet({ key: 'a', sourceFn: counter() }),
    [['get', 'a', 'a', 'a']],
  ],
  [
    'a getOrSet miss',
    () => cache.getOrSet({ key: 'x', sourceFn: counter() }),
    [
      ['get', 'x', none, none],
      ['set', 'x', 1, 1],
    ],
  ],
  [
    'refetch',
    () => cache.refetch('a'),
    [
      ['get', 'a', 'a', 'a'],
      ['refetch', 'a', 1, 1],
      ['set', 'a', 1, 1],
    ],
  ],
  [
    'has',
    () => present('a', 'x'),
    [
      ['has', 'a', none, true],
      ['has', 'x', none, false],
    ],
  ],
  ['delete of a miss', () => cache.delete('x'), [['delete', 'x', none, false]]],
  [
    'delete of a pattern',
    () => cache.delete('*'),
    [
      ['delete', 'a', none, true],
      ['delete', 'b', none, true],
    ],
  ],
  [
    'an eviction',
    () => cache.configure({ maxEntries: 1, evictionPolicy: 'LRU' }),
    [['evict', 'a', 'a', 'a']],
  ],
])('%s passes through the chain', async (_, act, expected) => {
  await put('a', { sourceFn: counter() });
  await put('b');
  const calls = trace();
  await act();
  await tick();
  expect(calls).toEqual(expected);
});

test('not calling next vetoes, whatever is returned; an eviction cannot be vetoed', async () => {
  await put('a', { sourceFn: counter() });
  await put('b');
  const heard = record();
  const remove = cache.use(() => 'made up');
  expect([await put('a', { value: 2 }), await cache.delete('a'), await cache.refetch('a')]).toEqual(
    [false, false, false],
  );
  expect([await cache.get('absent'), heard]).toEqual(['made up', []]);
  await cache.configure({ maxEntries: 1, evictionPolicy: 'LRU' });
  remove();
  expect(await cache.get('*')).toEqual(['b']);
});

test('a source’s result reaches its caller though its write is vetoed', async () => {
  cache.use(during('set', () => {}));
  cache.use(boxing);
  const sourceFn = counter();
  await cache.set({ key: 'lazy', sourceFn });
  expect([
    await cache.get('lazy'),
    await cache.get('lazy'),
    await cache.getOrSet({ key: 'a', sourceFn }),
  ]).toEqual([1, 2, 3]);
});

test.each([
  ['get', () => cache.get('a')],
  ['get', () => cache.getOrSet({ key: 'a', sourceFn: counter() })],
  ['set', () => put('a', { value: 2 })],
  ['set', () => cache.getOrSet({ key: 'x', sourceFn: counter() })],
  ['set', () => cache.set({ key: 'a', sourceFn: counter(), eager: true })],
  ['refetch', () => cache.refetch('a')],
  ['has', () => cache.has('a')],
  ['delete', () => cache.delete('*')],
])('an error in %s middleware passes through unchanged (%#)', async (operation, act) => {
  await put('a', { sourceFn: counter() });
  const remove = cache.use(
    during(operation, () => {
      throw boom;
    }),
  );
  await expect(act()).rejects.toBe(boom);
  remove();
  expect(await cache.get('*')).toEqual(['a']);
});

test.each(['evict', 'refetch'])(
  'an error in background %s middleware goes to ERROR',
  async (operation) => {
    await cache.configure({ maxEntries: 1, evictionPolicy: 'LRU' });
    const errors = [];
    cache.on('error', ({ error }) => errors.push(error));
    cache.use(during(operation, failing()));
    await put('a');
    expect(await putRefreshing('b', counter())).toBe(true);
    await tick(100);
    expect(errors).toEqual([boom]);
  },
);

test('a second next is an error, and does not run', async () => {
  cache.use(during('set', (_, __, next) => next(1).then(() => next(2))));
  await expectRefusal(() => put('a'), 'MIDDLEWARE_MISUSE', '`next`');
  expect(await cache.get('a')).toBe(1);
});

test('each way out decodes exactly once', async () => {
  cache.use(boxing);
  const value = { boxed: 'a second decoding would show this' };
  const sourceFn = jest.fn<unknown, [{ staleValue }]>(() => value);
  const through = (key) => cache.getOrSet({ key, sourceFn });
  await cache.set({ key: 'lazy', sourceFn });
  const results = [
    ...(await Promise.all([cache.get('lazy'), through('lazy'), through('a'), through('a')])),
    await through('a'),
    ...(await cache.get('*')),
    await cache.getOrSet({ key: 'derived', sourceFn: ({ get }) => get('a') }),
    await cache.refetch('a').then(() => sourceFn.mock.lastCall[0].staleValue),
  ];
  expect(results).toEqual(Array(9).fill(value));
});

describe('the context', () => {
  test('describes the entry for every operation', async () => {
    const contexts = [];
    cache.use((value, context, next) => (contexts.push({ ...context }), next(value)));
    await tick(5);
    await putRefreshing('a', counter(), { tags: ['t'], metadata: { m: 1 } });
    for (const method of ['has', 'refetch', 'delete']) await cache[method]('a');
    const entry = {
      key: 'a',
      timestamp: 5,
      ttl: 100,
      autoRefetch: true,
      tags: ['t'],
      metadata: { m: 1 },
    };
    expect(contexts).toMatchObject(
      ['set', 'has', 'get', 'refetch', 'set', 'delete'].map((operation) => ({
        operation,
        ...entry,
      })),
    );
  });

  test.each(['set', 'get'])(
    'has the call’s start as the timestamp of %s, after a slow source',
    async (operation) => {
      const timestamps = [];
      cache.use(
        during(
          operation,
          (value, { timestamp }, next) => (timestamps.push(timestamp), next(value)),
        ),
      );
      await cache.set({ key: 'a', sourceFn: counter(10) });
      await tick(5);
      void cache.get('a');
      await tick(10);
      expect(timestamps).toEqual([5]);
    },
  );

  test.each([
    ['before', (context, next) => ((context.metadata = { m: 1 }), next())],
    ['after', (context, next) => next().then(() => (context.metadata = { m: 1 }))],
  ])('keeps metadata assigned %s next', async (_, assign) => {
    const expired = jest.fn();
    cache.onExpiry(expired);
    cache.use(during('set', (_, context, next) => assign(context, next)));
    await put('a', { ttl: 10 });
    await tick(10);
    expect(expired.mock.calls[0][0].metadata).toEqual({ m: 1 });
  });

  test('peeks at what is stored, without loading, decoding or serving the expired', async () => {
    cache.use(during('has', (_, { peek }) => seen.push(...['a', 'lazy', 'expired'].map(peek))));
    cache.use(boxing);
    const seen = [];
    await put('a');
    await put('expired', { ttl: 1 });
    await cache.set({ key: 'lazy', sourceFn: failing() });
    spin(1);
    await cache.has('x');
    expect(seen).toEqual([{ boxed: 'a' }, undefined, undefined]);
  });
});
