// A caller may change its arguments and options as soon as a call has returned.
import { disk } from '../snapshots/support';
import {
  cache,
  delaying,
  expectRefusal,
  put,
  sleep,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

class Query {
  constructor(public page: number) {}
}

describe('a wrapped function', () => {
  const rowsOf = jest.fn();
  beforeEach(() => rowsOf.mockReset().mockImplementation(async ({ page }) => `page ${page}`));

  test.each([
    ['refetch', {}, (key) => cache.refetch(key)],
    ['autoRefetch', { ttl: 100, autoRefetch: true }, () => tick(100)],
    ['an invalidation', { tags: ['t'] }, () => cache.invalidateByTag('t', { refetch: true })],
  ])('is refreshed by %s with the arguments as they were', async (_, options, refresh) => {
    const list = cache.wrap(rowsOf, { key: 'list', ...options });
    const query = { page: 1, filter: new Map([['in', [new Date(5), new Set([1])]]]) };
    const key = list.key(query);
    await list(query);
    query.page = 3;
    query.filter.get('in').length = 0;
    await refresh(key);
    await tick();
    expect(rowsOf.mock.calls.map(([given]) => list.key(given)).slice(1)).toEqual([key]);
    expect(await cache.get(key)).toBe('page 1');
  });

  test('gets the caller’s own objects while they give the key', async () => {
    const list = cache.wrap(rowsOf, { key: ({ page }) => `list:${page}` });
    const query = { page: 1, note: '' };
    await list(query);
    query.note = 'changed';
    await cache.refetch('list:1');
    expect(rowsOf.mock.calls.map(([given]) => given === query)).toEqual([true, true]);
  });

  test('loads each page when middleware delays the source', async () => {
    cache.use(delaying('get', 5, 5));
    const list = cache.wrap(rowsOf);
    const query = { page: 1 };
    const pages = [list(query), ((query.page = 2), list(query))];
    query.page = 3;
    await tick(5);
    expect(await Promise.all(pages)).toEqual(['page 1', 'page 2']);
  });

  test('loads each page when it reads its argument after a wait', async () => {
    const list = cache.wrap(async (query) => (await sleep(5), `page ${query.page}`));
    const query = { page: 1 };
    const first = list(query);
    query.page = 2;
    await tick(10);
    expect([await first, await list({ page: 1 })]).toEqual(['page 1', 'page 1']);
  });

  test('is refreshed with the right page if the query changes and changes back', async () => {
    const slow = async (query) => {
      await sleep(5);
      const { page } = query;
      await sleep(5);
      return `page ${page}`;
    };
    const list = cache.wrap(slow, { ttl: 100, staleWhileRevalidate: '1h' });
    const query = { page: 1 };
    void list(query);
    await tick(110);
    await list(query);
    query.page = 2;
    await tick(5);
    query.page = 1;
    await tick(5);
    expect(await list(query)).toBe('page 1');
  });

  test.each([
    ['a getter', (pageOf) => Object.defineProperty({}, 'page', { get: pageOf })],
    ['a function', (pageOf) => pageOf],
  ])('is not refreshed through %s that gives another page', async (_, argumentFor) => {
    let page = 1;
    const pageIn = (given) => given.page ?? given();
    const list = cache.wrap(pageIn, { key: (given) => `list:${pageIn(given)}` });
    await list(argumentFor(() => page));
    page = 3;
    await expect(cache.refetch('list:1')).rejects.toThrow('Source function failed');
    expect(await cache.get('list:1')).toBe(1);
  });

  test.each([
    ['an array’s field', () => Object.assign([0], { page: 1 }), 'page'],
    ['a sparse array', () => new Array(1), 'length'],
    ['a Buffer', () => Buffer.from([1]), 0],
    ['a Uint8Array', () => Uint8Array.of(1), 0],
  ])('gets a whole copy of %s', async (_, make, name) => {
    cache.use(delaying('get', 5));
    const given = make();
    const result = cache.wrap((copy) => [copy[name], copy.constructor])(given);
    given[name] = 3;
    await tick(5);
    expect(await result).toEqual([1, given.constructor]);
  });

  test('runs once if only the clock has changed its key', async () => {
    rowsOf.mockImplementation(() => sleep(5));
    void cache.wrap(rowsOf, { key: ({ page }) => `${page}:${Date.now()}` })({ page: 1 });
    await tick(10);
    expect(rowsOf).toHaveBeenCalledTimes(1);
  });

  test('runs once if it fills in its own argument', async () => {
    rowsOf.mockImplementation(async (query) => (query.limit ??= 10));
    const list = cache.wrap(rowsOf);
    expect([await list({}), await list({}), rowsOf.mock.calls.length]).toEqual([10, 10, 1]);
  });

  test('is not refreshed with a changed object that cannot be copied', async () => {
    const list = cache.wrap(rowsOf, { key: ({ page }) => `list:${page}` });
    const query = new Query(1);
    await list(query);
    query.page = 3;
    const error = await cache.refetch('list:1').catch(({ cause }) => cause);
    expect(error.message).toContain('have changed since the call');
    expect([await cache.get('list:1'), rowsOf.mock.calls.length]).toEqual(['page 1', 1]);
  });

  test('stores nothing if such an object changes while it runs', async () => {
    const slow = async (query) => (await sleep(5), `page ${query.page}`);
    const query = new Query(1);
    const result = cache.wrap(slow, { key: ({ page }) => `list:${page}` })(query);
    query.page = 3;
    await tick(5);
    await result;
    expect(await cache.has('list:1')).toBe(false);
  });

  test('keeps the options that it was made with', async () => {
    const options = { key: 'a', ttl: 100, tags: ['a'] };
    const wrapped = cache.wrap(() => 1, options);
    options.ttl = 5;
    options.tags[0] = 'b';
    await wrapped();
    expect(await cache.inspect('a')).toMatchObject({ ttl: 100, tags: ['a'] });
  });
});

describe('a batch', () => {
  const keys = ['b', 'c', 'a'];

  test.each([
    ['sorts them', (lent) => lent.sort().map((key) => key.toUpperCase())],
    ['sorts them afterwards', (lent) => [lent.map((key) => key.toUpperCase()), lent.sort()][0]],
    ['empties the list', (lent) => lent.splice(0).map((key) => key.toUpperCase())],
  ])('gives each key its own value if the source %s', async (_, sourceFn) => {
    expect(await cache.getOrSetMany({ keys, sourceFn })).toEqual(['B', 'C', 'A']);
    expect(await cache.getMany(keys)).toEqual(['B', 'C', 'A']);
  });

  test('stores nothing if the source never leaves their order alone', async () => {
    const sourceFn = (lent) => lent.reverse();
    await expectRefusal(
      () => cache.getOrSetMany({ keys, sourceFn }),
      'INVALID_ARGUMENT',
      'reorders',
    );
    expect(await cache.size()).toBe(0);
  });

  test('takes a generator that yields one object again and again', async () => {
    const entry = { key: '', value: '' };
    await cache.setMany(
      (function* () {
        for (const key of keys) yield Object.assign(entry, { key, value: key });
      })(),
    );
    expect(await cache.getMany(keys)).toEqual(keys);
  });
});

describe('a call that waits for a snapshot', () => {
  beforeEach(async () => {
    await put('kept', { tags: ['kept'] });
    await put('doomed', { tags: ['doomed'] });
    void cache.configure({ storageAdapter: { ...disk(), save() {}, load: () => sleep(10) } });
  });

  test.each([
    ['set', (options) => cache.set(options)],
    ['setMany', (options) => cache.setMany([options])],
    ['getOrSet', (options) => cache.getOrSet(Object.assign(options, { sourceFn: () => 1 }))],
  ])('%s keeps its key, value and tags', async (_, write) => {
    const options = { key: 'a', value: 1, tags: ['a'], dependencies: ['x'] };
    void write(options);
    Object.assign(options, { key: 'b', value: 2 });
    options.tags[0] = options.dependencies[0] = 'b';
    await tick(10);
    expect(await cache.getMany(['a', 'b'])).toEqual([1, undefined]);
    expect(await cache.inspect('a')).toMatchObject({ tags: ['a'], dependencies: ['x'] });
  });

  test.each([
    ['deleteMany', (list) => cache.deleteMany(list)],
    ['invalidateByTag', (list) => cache.invalidateByTag(list)],
    ['expireByTag', (list) => cache.expireByTag(list)],
    [
      'a wrapped function’s delete',
      (list) => cache.wrap((keys) => keys, { key: String }).delete(list),
    ],
  ])('%s keeps its list', async (_, remove) => {
    const list = ['doomed'];
    void remove(list);
    list[0] = 'kept';
    await tick(10);
    expect(await cache.keys()).toEqual(['kept']);
  });

  test('reads keep their keys, and incr its TTL', async () => {
    const [keys, options] = [new Set(['kept']), { ttl: 500 }];
    const results = Promise.all([
      cache.getMany(keys),
      cache.getOrSetMany({ keys, sourceFn: (missing) => missing }),
      cache.incr('n', 1, options),
      cache.getTtl('n'),
    ]);
    keys.clear();
    options.ttl = 1;
    await tick(10);
    expect(await results).toEqual([['kept'], ['kept'], 1, 500]);
  });

  test('still reads options from the getters of a class', async () => {
    class Options {
      #key = 'a';
      value = 1;
      get key() {
        return this.#key;
      }
    }
    void cache.set(new Options());
    await tick(10);
    expect(await cache.get('a')).toBe(1);
  });
});

test('findKeys looks for the value as it was at the call', async () => {
  await put('a', { value: { id: 1 } });
  const value = { id: 1 };
  const found = cache.findKeys({ value });
  value.id = 2;
  expect(await found).toEqual(['a']);
});
