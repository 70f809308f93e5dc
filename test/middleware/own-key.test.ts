import { SharedMemoryStore } from '../stores/shared-memory-store';
import { cache, delaying, during, failureOf, put, tick, useFreshCache } from '../support/helpers';

useFreshCache();

const WRITES = {
  set: () => put('k', { value: 1 }),
  incr: () => cache.incr('k'),
  getOrSet: () => cache.getOrSet({ key: 'k', sourceFn: () => 1 }),
  'an eager set': () => cache.set({ key: 'k', sourceFn: () => 1, eager: true }),
};

describe.each([
  ['in memory', () => {}],
  ['with a store', () => cache.configure({ store: new SharedMemoryStore() })],
])('%s', (_, setUp) => {
  test.each(Object.keys(WRITES))(
    'the middleware of %s may change the key after next',
    async (name) => {
      await setUp();
      cache.use(
        during('set', async (value, { key }, next) => {
          await next();
          if (value === 1) await cache.incr(key, 10);
        }),
      );
      await WRITES[name]();
      expect(await cache.incr('k')).toBe(12);
    },
  );
});

test.each([
  ['set middleware, before next,', 'set', WRITES.set],
  ['delete middleware, before next,', 'delete', () => cache.delete('k')],
  ['the function of update', 'none', () => cache.update('k', () => cache.incr('k'))],
])('a change that %s awaits is refused, and the key works on', async (_, operation, call) => {
  const remove = cache.use(
    during(operation, (_, { key }, next) => cache.incr(key).then(() => next())),
  );
  const failure = failureOf(call);
  remove();
  await tick(1000);
  expect(await failure).toMatchObject({ code: 'MIDDLEWARE_MISUSE', key: 'k' });
  expect(await cache.incr('k')).toBe(1);
});

test('a change that middleware does not await comes after its write', async () => {
  let change;
  cache.use(
    during('set', (value, { key }, next) => (value === 1 && (change = cache.incr(key)), next())),
  );
  cache.use(delaying('set', 10));
  void WRITES.set();
  await tick(10);
  expect([await change, jest.getTimerCount()]).toEqual([2, 0]);
});

test('a value that is outdated before its middleware runs is not measured', async () => {
  await cache.configure({ maxBytes: 10, sizeOf: (text) => text.length, evictionPolicy: 'LRU' });
  cache.use(during('set', (text, _, next) => next(text[0])));
  await put('input');
  const sourceFn = async () => 'too long until it is encoded';
  const write = cache.set({ key: 'k', sourceFn, eager: true, dependencies: ['input'] });
  void cache.delete('input');
  expect([await write, await cache.get('k')]).toEqual([false, 't']);
});
