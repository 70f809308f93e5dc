import { EVENT } from 'runcache-ts';
import { attach, disk, errors, restart } from '../snapshots/support';
import {
  boom,
  boxing,
  cache,
  counter,
  delaying,
  failing,
  failureOf,
  present,
  put,
  range,
  record,
  spin,
  tick,
  useFreshCache,
} from '../support/helpers';
import { failingAfter, hanging, makeStale, read, readTen, tenOld } from './stale-support';

useFreshCache();

describe('staleWhileRevalidate', () => {
  const window = { staleWhileRevalidate: 50 };

  it('gives ten reads the old value, and starts one refresh', async () => {
    const events = record(EVENT.EXPIRE, EVENT.REFETCH);
    await makeStale(window);
    const source = counter(10);
    expect(await readTen(source, window)).toEqual(tenOld);
    expect(source.mock.calls).toMatchObject([[{ staleValue: 'old' }]]);
    await tick(10);
    expect([await cache.get('k'), await cache.getTtl('k')]).toEqual([1, 100]);
    expect(events).toEqual(['expire k', 'refetch k']);
  });

  it.each(['old', 'new'])('refreshes once to %p under uneven middleware', async (value) => {
    await makeStale(window);
    cache.resetStats();
    cache.use(delaying('get', ...range(10)));
    const reads = readTen(() => value, window);
    await tick(20);
    await reads;
    expect(cache.getStats()).toMatchObject({ loads: 1, hits: 10, misses: 0 });
  });

  it('serves read-through calls only', async () => {
    await makeStale(window);
    expect(await cache.getMany(['k'])).toEqual([undefined]);
    expect([await cache.get('k*'), await cache.getTtl('k')]).toEqual([undefined, undefined]);
    expect([await cache.has('k'), await cache.touch('k')]).toEqual([false, false]);
  });

  it.each([
    [149, 'old'],
    [150, 1],
  ])('at %i ms of a busy loop gives %p', async (time, value) => {
    await read(() => 'old', window);
    spin(time);
    expect(await read(counter(), window)).toBe(value);
  });

  it('reclaims the entry unread, with one EXPIRE', async () => {
    const events = record(EVENT.EXPIRE);
    await read(counter(), window);
    await tick(150);
    expect([events, cache.getStats().entries, jest.getTimerCount()]).toEqual([['expire k'], 0, 0]);
  });

  it('stores a refresh that outlasts the window, with the tags', async () => {
    await makeStale(window);
    await read(counter(80), window);
    await tick(80);
    expect(await cache.get('k')).toBe(1);
    expect(await cache.invalidateByTag('t')).toBe(true);
  });

  it('reports a failed refresh, and tries again at the next read', async () => {
    await makeStale(window);
    const [events, source] = [record(EVENT.REFETCH_FAILURE), failing()];
    expect(await read(source, window)).toBe('old');
    await tick();
    expect(await read(source, window)).toBe('old');
    await tick();
    expect(events).toEqual(['refetch_failure k', 'refetch_failure k']);
  });

  it('is a default that a call can switch off', async () => {
    await cache.configure({ staleWhileRevalidate: '1s' });
    await makeStale({});
    expect(await read(hanging())).toBe('old');
    await cache.delete('k');
    await makeStale({});
    expect(await read(counter(), { staleWhileRevalidate: 0 })).toBe(1);
  });

  it('decodes the old value once, for the caller and the source', async () => {
    cache.use(boxing);
    await makeStale(window);
    expect(await read(({ staleValue }) => `${staleValue}er`, window)).toBe('old');
    await tick();
    expect(await cache.get('k')).toBe('older');
  });

  it('ends dependents at the deadline', async () => {
    await read(counter(), window);
    await put('made', { dependencies: ['k'] });
    spin(100);
    expect(await present('made')).toEqual([]);
  });

  it('reloads what read the key as missing, even if the same value comes back', async () => {
    await put('k', { sourceFn: () => 'k', ttl: 100, ...window });
    await cache.set({ key: 'made', sourceFn: async ({ get }) => `from ${await get('k')}` });
    await tick(100);
    expect(await cache.get('made')).toBe('from undefined');
    await read(failing());
    await tick();
    expect(await cache.get('made')).toBe('from k');
  });

  it('survives a snapshot, while its dependents do not', async () => {
    await attach(disk());
    await read(() => 'old', window);
    await put('made', { dependencies: ['k'] });
    spin(110);
    await restart();
    expect(await present('made', 'k')).toEqual([]);
    expect(await read(counter())).toBe('old');
  });
});

it('calls the source, past middleware and a stored value, while disabled', async () => {
  await put('k');
  await cache.configure({ disabled: true });
  const seen = jest.fn();
  // Throwing ends a loop that would otherwise starve the test's own timeout.
  seen.mockImplementation((value, _, next) =>
    seen.mock.calls.length > 9 ? Promise.reject(boom) : next(value),
  );
  cache.use(seen);
  expect(await read(counter())).toBe(1);
});

describe('staleIfError', () => {
  const window = { staleIfError: 50 };

  it('prefers a new value', async () => {
    await makeStale(window);
    expect(await read(counter(), window)).toBe(1);
  });

  it('hides a failure from ten callers, and reports it once', async () => {
    await makeStale(window);
    const reported = errors();
    expect(await readTen(failing(), window)).toEqual(tenOld);
    expect(reported).toMatchObject([{ cause: boom }]);
  });

  it('fails once the window has closed, even during the load', async () => {
    await makeStale(window);
    const error = failureOf(() => read(failingAfter(50), window));
    await tick(50);
    expect(await error).toBe(boom);
  });

  it('takes over from staleWhileRevalidate, and covers a timeout', async () => {
    const options = { staleWhileRevalidate: 10, staleIfError: Infinity, timeout: 20 };
    await makeStale(options);
    await tick(10);
    const result = read(hanging(), options).then((value) => [value, Date.now()]);
    await tick(20);
    expect(await result).toEqual(['old', 130]);
  });
});

describe.each([
  ['its tag', () => cache.invalidateByTag('t')],
  ['delete', () => cache.delete('k')],
  ['a pattern', () => cache.delete('k*')],
  ['flush', () => cache.flush()],
  ['a new input', () => put('input')],
  ['invalidateByDependency', () => cache.invalidateByDependency('input')],
])('a stale value removed by %s', (_, invalidate) => {
  it('is served by no window', async () => {
    const options = { staleWhileRevalidate: 50, staleIfError: 50 };
    await makeStale(options);
    await invalidate();
    await expect(read(failing(), options)).rejects.toBe(boom);
  });

  it.each([false, true])('is kept from a waiting caller (replaced: %p)', async (isReplaced) => {
    const options = { staleIfError: 50, softTimeout: 10 };
    await makeStale(options);
    const error = failureOf(() => read(failingAfter(20), options));
    await invalidate();
    if (isReplaced) await put('k', { ttl: 1, ...options });
    await tick(20);
    expect(await error).toBe(boom);
  });

  it.each(['staleWhileRevalidate', 'softTimeout'])('ends the load left by %s', async (name) => {
    const [options, source] = [{ [name]: 10 }, counter(30)];
    await makeStale(options);
    const result = read(source, options);
    await tick(10);
    expect(await result).toBe('old');
    await invalidate();
    expect(source.mock.calls[0][0].signal.aborted).toBe(true);
    await tick(30);
    expect(await cache.get('k')).toBeUndefined();
  });
});

it('loads a lazy entry that is evicted while the middleware runs', async () => {
  await cache.configure({ maxEntries: 1, evictionPolicy: 'LRU' });
  await cache.set({ key: 'k', sourceFn: counter() });
  cache.use(delaying('get', 10));
  const result = read(counter()).catch(String);
  await put('other');
  await tick(10);
  expect([await result, await cache.get('k')]).toEqual([1, 1]);
});
