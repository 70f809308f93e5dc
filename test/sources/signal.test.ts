import { getEventListeners } from 'node:events';
import {
  boxing,
  cache,
  counter,
  delaying,
  expectRefusal,
  failureOf,
  put,
  range,
  record,
  tick,
  useFreshCache,
} from '../support/helpers';
import { hanging, makeStale, read } from './stale-support';

useFreshCache();

const reason = new Error('gave up');
let controller: AbortController;
let signal: AbortSignal;
beforeEach(() => void ({ signal } = controller = new AbortController()));

const abort = () => (controller.abort(reason), tick());
const leaving = (source, options = {}) => failureOf(() => read(source, { signal, ...options }));
const isAborted = (source: jest.Mock) => source.mock.calls[0][0].signal.aborted;

describe.each([
  ['in memory', () => {}],
  ['under middleware', () => void cache.use(boxing)],
  ['under strict', () => cache.configure({ strict: true })],
])('a signal %s', (_, setUp) => {
  beforeEach(setUp);

  it.each([
    ['getOrSet', (source) => read(source)],
    ['get', () => cache.get('k')],
  ])('rejects its caller alone, while a %s waits', async (_, join) => {
    const source = counter(10);
    const left = leaving(source);
    await tick();
    const other = join(source);
    await abort();
    expect([await left, isAborted(source)]).toEqual([reason, false]);
    await tick(10);
    expect([await other, await cache.get('k')]).toEqual([1, 1]);
  });

  it('aborts the source when the last has left, and frees the key quietly', async () => {
    const events = record();
    const source = jest.fn(
      ({ signal }) => new Promise((_, reject) => (signal.onabort = () => reject(signal.reason))),
    );
    const last = new AbortController();
    const left = [leaving(source), leaving(source, { signal: last.signal })];
    await tick();
    await abort();
    expect(isAborted(source)).toBe(false);
    last.abort('last');
    expect(await Promise.all(left)).toEqual([reason, 'last']);
    await tick();
    expect([isAborted(source), events, cache.getStats().loadFailures]).toEqual([true, [], 0]);
    expect(await read(() => 'new')).toBe('new');
  });

  it('has one listener for many calls, and none afterwards', async () => {
    const keys = range(50).map(String);
    const calls = Promise.all([
      ...keys.map((key) => read(counter(10), { key, signal })),
      cache.getOrSetMany({ keys: keys.map((key) => `b${key}`), sourceFn: (all) => all, signal }),
    ]);
    await tick();
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    await tick(10);
    await calls;
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  });

  it('rejects all its callers, and keeps no listener for a source that hangs', async () => {
    const source = hanging();
    const left = Promise.all(range(50).map(() => leaving(source)));
    await tick();
    await abort();
    expect(await left).toEqual(Array(50).fill(reason));
    expect([isAborted(source), getEventListeners(signal, 'abort')]).toEqual([true, []]);
  });

  it('ends a forced load, and the old value stays', async () => {
    await put('k');
    const source = counter(10);
    const left = leaving(source, { force: true });
    await tick();
    await abort();
    await tick(10);
    expect([await left, isAborted(source), await cache.get('k')]).toEqual([reason, true, 'k']);
  });

  it('aborts a load that force has superseded', async () => {
    const source = hanging();
    const left = leaving(source);
    await tick();
    await read(() => 'new', { force: true });
    await abort();
    expect([await left, isAborted(source), await cache.get('k')]).toEqual([reason, true, 'new']);
  });

  it.each([{ staleIfError: 50 }, { softTimeout: 50 }])('is not hidden by %p', async (options) => {
    await makeStale(options);
    const left = leaving(hanging());
    await tick();
    await abort();
    expect(await left).toBe(reason);
  });

  it.each([{ staleWhileRevalidate: 50 }, { softTimeout: 1 }])(
    'leaves alone the refresh that %p has begun',
    async (options) => {
      await makeStale(options);
      const result = read(counter(10), { signal });
      await tick(1);
      expect(await result).toBe('old');
      await abort();
      await tick(10);
      expect(await cache.get('k')).toBe(1);
    },
  );

  it('on a batch stores only the keys that others wait for', async () => {
    const one = counter(10);
    const sourceFn = () => one().then(() => ['A', 'B']);
    const left = failureOf(() => cache.getOrSetMany({ keys: ['a', 'b'], sourceFn, signal }));
    await tick();
    const other = read(hanging(), { key: 'b' });
    await abort();
    expect(await left).toBe(reason);
    await tick(10);
    expect([await other, await cache.keys()]).toEqual(['B', ['b']]);
  });

  it('that has aborted already rejects even a hit, and starts nothing', async () => {
    await put('k');
    await abort();
    const sourceFn = hanging();
    expect(await leaving(sourceFn)).toBe(reason);
    expect(await leaving(sourceFn, { force: true })).toBe(reason);
    await expect(cache.getOrSetMany({ keys: ['a'], sourceFn, signal })).rejects.toBe(reason);
    expect([sourceFn.mock.calls, await cache.get('k')]).toEqual([[], 'k']);
  });
});

it('does not wait for slow middleware, and then runs no source', async () => {
  cache.use(delaying('get', 10));
  const source = counter();
  const left = leaving(source);
  await abort();
  expect(await left).toBe(reason);
  await tick(10);
  expect(source).not.toHaveBeenCalled();
});

it('aborts the source when the last to leave is still in the middleware', async () => {
  cache.use(delaying('get', 0, 10));
  const source = hanging();
  const last = new AbortController();
  void leaving(source);
  await tick();
  const left = leaving(source, { signal: last.signal });
  await abort();
  last.abort();
  await left;
  expect(isAborted(source)).toBe(true);
});

it('is not kept with the entry', async () => {
  await read(counter(), { signal });
  await abort();
  expect(await cache.refetch('k')).toBe(true);
});

it.each([null, {}, 'stop', new AbortController()])('refuses %p', (signal) =>
  expectRefusal(() => read(counter(), { signal }), 'INVALID_ARGUMENT', 'must be an AbortSignal'),
);
