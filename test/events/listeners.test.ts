import {
  boom,
  cache,
  counter,
  logger,
  put,
  putAll,
  putRefreshing,
  range,
  record,
  spin,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

test('listeners run in the order they were added, whatever they select', async () => {
  const order = [];
  ['a*', undefined, 'ab', /b/, '*'].forEach((key, index) =>
    cache.on('set', () => order.push(index), { key }),
  );
  await put('ab');
  expect(order).toEqual(range(5));
});

test('unsubscribing removes one registration, however often it is called', async () => {
  const handler = jest.fn();
  const off = cache.on('set', handler);
  cache.on('set', handler);
  off();
  off();
  await put('a');
  expect(handler).toHaveBeenCalledTimes(1);
});

test('a signal ends a listener, or keeps it from starting', async () => {
  const handler = jest.fn();
  const controller = new AbortController();
  cache.on('set', handler, { signal: controller.signal });
  await put('a');
  controller.abort();
  cache.on('set', handler, { signal: controller.signal });
  await put('b');
  expect(handler).toHaveBeenCalledTimes(1);
});

describe('clearEventListeners', () => {
  const heard = [];
  const [f, g] = ['f', 'g'].map(
    (name) =>
      ({ type }) =>
        heard.push(`${name}:${type}`),
  );

  test.each([
    [undefined, ''],
    [{}, ''],
    [{ event: 'set' }, 'f:delete g:delete'],
    [{ key: 'a' }, 'f:set g:delete'],
    [{ key: 'a*' }, 'f:set'],
    [{ handler: f }, 'g:set g:delete'],
    [{ event: 'set', key: 'a' }, 'f:set f:delete g:delete'],
    [{ event: 'set', handler: f }, 'g:set f:delete g:delete'],
    [{ key: 'a', handler: f }, 'f:set g:set g:delete'],
    [{ event: 'delete', key: 'a*', handler: g }, 'f:set g:set f:delete'],
  ] as const)('of %p leaves "%s"', async (filter, left) => {
    heard.length = 0;
    cache.on('set', f);
    cache.on('set', g, { key: 'a' });
    cache.on('delete', f, { key: 'a' });
    cache.on('delete', g, { key: 'a*' });
    expect([cache.clearEventListeners(filter), cache.clearEventListeners(filter)]).toEqual([
      true,
      false,
    ]);
    await put('a');
    await cache.delete('a');
    expect(heard.join(' ')).toBe(left);
  });
});

describe.each([
  [
    'throws',
    () => {
      throw boom;
    },
  ],
  ['rejects', () => Promise.reject(boom)],
])('a listener that %s', (_, broken) => {
  test('harms no operation or listener, and goes to ERROR', async () => {
    const onError = jest.fn();
    cache.on('error', onError);
    cache.on('set', broken);
    const heard = record('set');
    expect([await put('a'), heard]).toEqual([true, ['set a']]);
    await tick();
    expect(onError.mock.calls).toEqual([[{ type: 'error', error: boom, key: 'a' }]]);
    expect(logger.error).not.toHaveBeenCalled();
  });

  test.each([
    ['nobody listens', ['expire']],
    ['the ERROR listener fails too', ['expire', 'error']],
  ] as const)('goes to the logger when %s, and the timer goes on', async (_, types) => {
    for (const type of types) cache.on(type, broken);
    await Promise.all([put('a', { ttl: 1 }), put('b', { ttl: 2 })]);
    await tick(2);
    expect(logger.error.mock.calls).toEqual(Array(2).fill([expect.stringContaining('boom')]));
  });
});

describe('a listener may', () => {
  test.each([
    ['the timer', tick],
    ['a read', spin],
  ])('put back a key that %s found expired', async (_, pass) => {
    cache.onExpiry(({ key, value }) => put(key, { value: value + 1, ttl: 10 }));
    await put('a', { value: 0, ttl: 10 });
    for (const value of [1, 2, 3]) {
      await pass(10);
      await cache.has('a');
      expect(await cache.get('a')).toBe(value);
    }
  });

  test.each(['flush', 'shutdown'])('call %s and write, in the midst of a sweep', async (method) => {
    for (const key of 'abc') await put(key, { ttl: 10 });
    cache.onKeyExpiry('a', () => (cache[method](), put('new', { ttl: 10 })));
    await tick(10);
    const heard = record('expire');
    expect(await cache.get('*')).toEqual(['new']);
    await tick(10);
    expect([heard, jest.getTimerCount()]).toEqual([['expire new'], 0]);
  });

  test('see a whole cascade done, and put a dependent back', async () => {
    await put('root');
    for (const key of 'ab') await put(key, { dependencies: ['root'] });
    let seen;
    cache.onKeyDependencyInvalidation('a', () => ((seen = cache.get('*')), put('b')));
    await cache.delete('root');
    expect([await seen, await cache.get('*')]).toEqual([undefined, ['b']]);
  });

  test('write during an eviction without breaking the limit', async () => {
    await cache.configure({ maxEntries: 2, evictionPolicy: 'LRU' });
    cache.on('evict', () => put('note'), { key: 'a' });
    await putAll('a', 'b', 'c');
    expect(await cache.get('*')).toEqual(['c', 'note']);
  });

  test('delete the entry that is about to refresh', async () => {
    const sourceFn = counter();
    await putRefreshing('a', sourceFn);
    cache.onExpiry(({ key }) => cache.delete(key));
    await tick(1000);
    expect([await cache.has('a'), sourceFn.mock.calls.length]).toEqual([false, 1]);
  });

  test('refetch at once after a failure', async () => {
    await putRefreshing('a', counter().mockRejectedValueOnce(boom), { value: 0 });
    cache.onRefetchFailure(({ key }) => cache.refetch(key));
    await tick(100);
    expect(await cache.get('a')).toBe(1);
  });

  test('add and remove listeners, for later events and at once respectively', async () => {
    const [added, removed] = [jest.fn(), jest.fn()];
    cache.on('set', () => (cache.on('set', added), off()), { key: 'a' });
    const off = cache.on('set', removed);
    await putAll('a', 'b');
    expect([added.mock.calls.length, removed.mock.calls.length]).toEqual([1, 0]);
  });

  test('set off 20,000 events in a row, which others hear in order', async () => {
    cache.on('set', ({ value }) => value < 19_999 && void put('n', { value: value + 1 }));
    const values = [];
    cache.on('set', ({ value }) => values.push(value));
    await put('n', { value: 0 });
    expect(values).toEqual(range(20_000));
  });
});
