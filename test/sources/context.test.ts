// Real timers, since fake ones run in the context of whoever moves the clock.
import { AsyncLocalStorage } from 'node:async_hooks';
import { createCache, type Cache } from 'runcache-ts';
import { SharedMemoryStore } from '../stores/shared-memory-store';
import { boxing, sleep } from '../support/helpers';

const tenant = new AsyncLocalStorage<string>();
const as = <T>(name, call: () => T) => tenant.run(name, call);
const sourceFn = () => tenant.getStore() ?? 'nobody';

let cache: Cache;
const next = (event, key) =>
  new Promise((resolve) => cache.on(event, () => resolve(tenant.getStore()), { key }));

// The cache's timers do not keep the process alive.
let alive;
beforeEach(() => (alive = setInterval(() => {}, 1000)));
afterEach(() => (clearInterval(alive), cache.shutdown()));

describe.each([
  ['in memory', () => createCache()],
  ['with a store', () => createCache({ store: new SharedMemoryStore() })],
])('%s, a background refresh runs in the context that gave its source', (_, create) => {
  beforeEach(() => {
    cache = as('creator', create);
    cache.use(boxing);
  });

  test.each([
    ['at its deadline', 30, () => cache.set({ key: 'banner', value: 1, ttl: 5 })],
    ['when an input changes', 1e6, () => cache.set({ key: 'input', value: 2 })],
    ['when its tag is invalidated', 1e6, () => cache.invalidateByTag('t', { refetch: true })],
  ])('%s', async (_, ttl, cause) => {
    await as('north', () => cache.set({ key: 'input', value: 1, ttl: 1e6 }));
    const options = { ttl, autoRefetch: true, tags: ['t'], dependencies: ['input'] };
    await as('south', () => cache.set({ key: 'k', value: 'first', sourceFn, ...options }));
    const refreshed = next('refetch', 'k');
    await as('north', cause as () => unknown);
    await refreshed;
    expect(await cache.peek('k')).toBe('south');
  });
});

test('a refresh that waited for its turn keeps its context, and so does its middleware', async () => {
  cache = createCache({ maxRefreshes: 1 });
  cache.use((value, { operation }, next) =>
    next(operation === 'set' ? `${value} ${tenant.getStore()}` : value),
  );
  for (const key of ['north', 'south'])
    await as(key, () => cache.getOrSet({ key, sourceFn, tags: ['t'] }));
  const refreshed = next('refetch', 'south');
  await as('admin', () => cache.invalidateByTag('t', { refetch: true }));
  await refreshed;
  expect(await cache.getMany(['north', 'south'])).toEqual(['north north', 'south south']);
});

test('a call that waits for a snapshot keeps its own context', async () => {
  const storageAdapter = { load: () => sleep(1).then(() => null), save() {} };
  cache = as('creator', () => createCache({ storageAdapter, handleProcessSignals: false }));
  const calls = ['north', 'south'].map((key) => as(key, () => cache.getOrSet({ key, sourceFn })));
  expect(await Promise.all(calls)).toEqual(['north', 'south']);
});

test('a stale read that waits for its turn refreshes in its own context', async () => {
  cache = createCache({ maxRefreshes: 1, defaultTTL: 1, staleWhileRevalidate: '1h' });
  const expired = next('expire', 'south');
  await cache.setMany(['north', 'south'].map((key) => ({ key, value: 'old' })));
  await expired;
  await cache.configure({ defaultTTL: '1h' });
  const refreshed = next('refetch', 'south');
  for (const key of ['north', 'south']) void as(key, () => cache.getOrSet({ key, sourceFn }));
  await refreshed;
  expect(await cache.getMany(['north', 'south'])).toEqual(['north', 'south']);
});

test('an autoRefetch entry keeps its context even for another’s refetch', async () => {
  cache = createCache();
  await as('south', () =>
    cache.set({ key: 'k', value: '', sourceFn, ttl: '1h', autoRefetch: true }),
  );
  await as('admin', () => cache.refetch('*'));
  expect(await cache.get('k')).toBe('south');
});

test('any other load that a caller waits for runs in that caller’s context', async () => {
  cache = createCache();
  await as('start-up', () => cache.set({ key: 'k', sourceFn }));
  expect(await as('north', () => cache.get('k'))).toBe('north');
});

test('the expiry timer runs in no context', async () => {
  cache = as('creator', createCache);
  const expired = next('expire', 'k');
  await as('north', () => cache.set({ key: 'k', value: 1, ttl: 5 }));
  expect(await expired).toBeUndefined();
});
