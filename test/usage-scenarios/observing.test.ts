import { EVENT, EvictionPolicy, RunCache } from 'runcache-ts';
import { boom, counter, delaying, failing, tick, useFreshCache } from '../support/helpers';

useFreshCache();
afterEach(() => RunCache.shutdown());

test('middleware counts hits and misses, and times each operation', async () => {
  const counts = { hits: 0, misses: 0 };
  const timings = [];
  RunCache.use(async (value, context, next) => {
    const began = Date.now();
    const result = await next(value);
    timings.push(`${context.operation} ${context.key} ${Date.now() - began}`);
    if (context.operation === 'get') counts[result ? 'hits' : 'misses']++;
    return result;
  });
  RunCache.use(delaying('set', 25));
  await Promise.all([RunCache.set({ key: 'a', value: 'x' }), tick(25)]);
  await RunCache.get('a');
  await RunCache.get('b');
  expect([counts, timings]).toEqual([{ hits: 1, misses: 1 }, ['set a 25', 'get a 0', 'get b 0']]);
});

test('middleware scrambles values on the way in and restores them on the way out', async () => {
  const stored = [];
  RunCache.on(EVENT.SET, ({ value }) => stored.push(value));
  RunCache.use(async (value, { operation }, next) => {
    if (value && operation === 'set') return next(btoa(value));
    return value && operation === 'get' ? atob(await next(value)) : next(value);
  });
  await RunCache.set({ key: 'a', value: 'one', sourceFn: () => 'two', ttl: 10, autoRefetch: true });
  expect(await RunCache.get('a')).toBe('one');
  await tick(10);
  expect([await RunCache.get('a'), stored]).toEqual(['two', [btoa('one'), btoa('two')]]);
});

test('a filter placed first spares the costly middleware after it', async () => {
  const costly = jest.fn((value, _, next) => next(value));
  RunCache.use((value, { key }, next) => (key.startsWith('private:') ? undefined : next(value)));
  RunCache.use(costly);
  for (const key of ['private:a', 'public:a']) await RunCache.set({ key, value: key });
  expect(costly).toHaveBeenCalledTimes(1);
  RunCache.clearMiddleware();
  expect(await RunCache.get('*')).toEqual(['public:a']);
});

test('middleware reports evictions with the policy in force', async () => {
  const reports = [];
  RunCache.configure({ maxEntries: 1, evictionPolicy: EvictionPolicy.LRU });
  RunCache.use(async (value, { operation, key }, next) => {
    if (operation === 'evict') reports.push([key, RunCache.getConfig().evictionPolicy]);
    return next(value);
  });
  for (const key of 'ab') await RunCache.set({ key, value: key });
  expect(reports).toEqual([['a', 'LRU']]);
});

test('a failure handler retries three times, counting in metadata', async () => {
  const attempts = [];
  RunCache.onRefetchFailure(({ key, error, metadata }) => {
    const tries = (metadata?.tries ?? 0) + 1;
    attempts.push(`${error.message} ${tries}`);
    if (tries <= 3)
      setTimeout(() => RunCache.refetch(key, { metadata: { tries } }), 1000 * 2 ** tries);
  });
  await RunCache.set({
    key: 'feed',
    value: 'kept',
    sourceFn: failing(),
    ttl: 1000,
    autoRefetch: true,
  });
  await tick(600_000);
  expect(attempts).toEqual(['boom 1', 'boom 2', 'boom 3', 'boom 4']);
  expect(await RunCache.get('feed')).toBe('kept');
});

test('a view rereads at each refresh until it is unmounted', async () => {
  const shown = [];
  await RunCache.set({ key: 'score', sourceFn: counter(), ttl: 10, autoRefetch: true });
  RunCache.onKeyRefetch('score', () => RunCache.get('score').then((score) => shown.push(score)));
  await tick(20);
  RunCache.clearEventListeners({ event: EVENT.REFETCH, key: 'score' });
  await tick(20);
  expect(shown).toEqual([2, 3]);
});

test('a monitor hears the five kinds of event, and can work out a deadline', async () => {
  const log = [];
  RunCache.onExpiry(({ updatedAt, ttl, metadata }) =>
    log.push(`${metadata.from} ended at ${updatedAt + ttl}`),
  );
  RunCache.onRefetch(({ key }) => log.push(`${key} renewed`));
  RunCache.onRefetchFailure(({ error }) => log.push(error.message));
  RunCache.onTagInvalidation(({ tag }) => log.push(`tag ${tag}`));
  RunCache.onDependencyInvalidation(({ dependencyKey }) => log.push(`input ${dependencyKey}`));
  await RunCache.set({ key: 'a', sourceFn: counter().mockRejectedValueOnce(boom), tags: ['t'] });
  await RunCache.refetch('a').catch(() => RunCache.refetch('a'));
  await RunCache.set({ key: 'b', value: 1, dependencies: ['a'] });
  await RunCache.set({ key: 'c', value: 1, ttl: 30, metadata: { from: 'import' } });
  await RunCache.invalidateByTag('t');
  await tick(30);
  expect(log).toEqual(['boom', 'a renewed', 'tag t', 'input a', 'import ended at 30']);
});
