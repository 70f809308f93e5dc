import { EVENT } from 'runcache-ts';
import {
  boom,
  boxing,
  cache,
  counter,
  failureOf,
  put,
  range,
  record,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

test('EVENT spells each name in lower case', () => {
  const names =
    'EXPIRE REFETCH REFETCH_FAILURE TAG_INVALIDATION DEPENDENCY_INVALIDATION SET DELETE EVICT FLUSH ERROR';
  expect(EVENT).toEqual(
    Object.fromEntries(names.split(' ').map((name) => [name, name.toLowerCase()])),
  );
});

const sourceFn = jest.fn();
const metadata = { note: 1 };
const write = (key) =>
  put(key, { value: 'old', sourceFn, ttl: 100, tags: ['t'], dependencies: ['x'], metadata });

describe.each([
  ['expire', 'Expiry', () => tick(100), {}, undefined],
  [
    'refetch',
    'Refetch',
    () => (sourceFn.mockResolvedValue('new'), cache.refetch('*')),
    { value: 'new', updatedAt: 12 },
    'new',
  ],
  [
    'refetch_failure',
    'RefetchFailure',
    () => (sourceFn.mockRejectedValue(boom), failureOf(() => cache.refetch('*'))),
    { error: boom },
    'old',
  ],
  [
    'tag_invalidation',
    'TagInvalidation',
    () => cache.invalidateByTag('t'),
    { tag: 't' },
    undefined,
  ],
  [
    'dependency_invalidation',
    'DependencyInvalidation',
    () => cache.invalidateByDependency('x'),
    { dependencyKey: 'x' },
    undefined,
  ],
  ['set', '', () => write('a').then(() => write('b')), { updatedAt: 12, replaced: true }, 'old'],
  ['delete', '', () => cache.delete('*'), {}, undefined],
  ['evict', '', () => cache.configure({ maxEntries: 0, evictionPolicy: 'LRU' }), {}, undefined],
] as const)('%s', (type, method, cause, fields, visible) => {
  beforeEach(async () => {
    await tick(5);
    await write('a');
    await write('b');
    await tick(7);
  });

  test('describes the entry, once the change is visible', async () => {
    const seen = [];
    cache.on(type, (event) => seen.push(event, cache.get('a')), { key: 'a' });
    await cause();
    expect(await Promise.all(seen)).toEqual([
      { type, key: 'a', value: 'old', ttl: 100, createdAt: 5, updatedAt: 5, metadata, ...fields },
      visible,
    ]);
  });

  if (!method) return;
  test(`reaches on${method} and onKey${method}, until they unsubscribe`, async () => {
    const [all, one, pattern, removed] = range(4).map(() => jest.fn());
    cache[`on${method}`](all);
    cache[`onKey${method}`]('a', one);
    cache[`onKey${method}`]('b*', pattern);
    cache[`on${method}`](removed)();
    cache[`onKey${method}`]('a', removed)();
    await cause();
    const keys = [all, one, pattern, removed].map(({ mock }) => mock.calls.map(([{ key }]) => key));
    expect(keys).toEqual([['a', 'b'], ['a'], ['b'], []]);
  });
});

test('a lazy set fires SET, and so does its load; misses fire nothing', async () => {
  const heard = record();
  await cache.set({ key: 'a', sourceFn: counter() });
  await Promise.all([cache.get('a'), cache.get('b'), cache.delete('b')]);
  expect(heard).toEqual(['set a', 'set a']);
});

test('an event’s value is as stored', async () => {
  const handler = jest.fn();
  cache.use(boxing);
  cache.on('set', handler);
  await put('a');
  expect(handler.mock.calls[0][0].value).toEqual({ boxed: 'a' });
});
