import { encryption } from 'runcache-ts/middleware';
import { attach, disk, errors, restart } from '../snapshots/support';
import {
  boom,
  boxing,
  cache,
  counter,
  expectRefusal,
  failureOf,
  logger,
  put,
  putRefreshing,
  sleep,
  tick,
  useFreshCache,
} from '../support/helpers';
import { makeStale, read } from './stale-support';

useFreshCache();

const row = { life: 50, owner: ' Ada ' };
const fromRow = { ttl: ({ life }) => life, tags: ({ owner }) => [owner] };
const slowRow = () => sleep(10).then(() => row);

const loads = {
  getOrSet: (view, options) => view.getOrSet({ key: 'k', sourceFn: () => row, ...options }),
  getOrSetMany: (view, options) =>
    view.getOrSetMany({ keys: ['k'], sourceFn: () => [row], ...options }),
  wrap: (view, options) => view.wrap(() => row, { key: 'k', ...options })(),
  'a lazy set': async (view, options) => {
    await view.set({ key: 'k', sourceFn: () => row, ...options });
    await view.get('k');
  },
  'an eager set': (view, options) =>
    view.set({ key: 'k', sourceFn: () => row, eager: true, ...options }),
  'a set with a first value': (view, options) =>
    view.set({ key: 'k', value: row, sourceFn: () => 0, ...options }),
};
const setUps = {
  memory: () => cache,
  encryption: () => (cache.use(encryption({ key: new Uint8Array(32) })), cache),
  'a strict namespace': () => (void cache.configure({ strict: true }), cache.namespace('n')),
  'keepSource: false': () => (void cache.configure({ keepSource: false }), cache),
};

describe.each(Object.entries(setUps))('with %s', (_, setUp) => {
  it.each(Object.entries(loads))('%s asks once, with the plain value', async (_, load) => {
    const view = setUp();
    const [ttl, tags] = [jest.fn(fromRow.ttl), jest.fn(fromRow.tags)];
    await load(view, { ttl, tags });
    expect(await view.get('k')).toEqual(row);
    expect([ttl.mock.calls, tags.mock.calls]).toEqual([[[row, 'k']], [[row, 'k']]]);
    expect(await view.inspect('k')).toMatchObject({ ttl: 50, tags: ['ada'] });
    expect(await view.invalidateByTag('ada')).toBe(true);
    expect(await view.has('k')).toBe(false);
  });

  it.each([
    ['ada', false],
    ['bob', true],
  ])('invalidating %s during the load leaves it stored: %s', async (tag, isStored) => {
    const view = setUp();
    const result = view.getOrSet({ key: 'k', sourceFn: slowRow, ...fromRow });
    await tick(5);
    await view.invalidateByTag(tag);
    await tick(5);
    expect(await result).toEqual(row);
    expect(await view.has('k')).toBe(isStored);
  });
});

describe('a ttl function', () => {
  it.each([0, -1, -Infinity, '0s', '-5s'])('that returns %p stores nothing', async (life) => {
    cache.use(boxing);
    const ttl = () => life;
    expect(await read(() => 'v', { ttl })).toBe('v');
    expect(await cache.set({ key: 'k', value: 1, sourceFn: () => 2, ttl })).toBe(false);
    expect(await cache.set({ key: 'k', sourceFn: () => 2, eager: true, ttl })).toBe(false);
    expect(await cache.size()).toBe(0);
    await cache.set({ key: 'k', sourceFn: () => 'lazy', ttl });
    expect([await cache.get('k'), await cache.peek('k')]).toEqual(['lazy', undefined]);
  });

  it('gives each key of a batch its own TTL, over the default', async () => {
    await cache.configure({ defaultTTL: 5 });
    const keys = ['a', 'b', 'c'];
    const values = ['1s', 0, Infinity];
    expect(await cache.getOrSetMany({ keys, sourceFn: () => values, ttl: (v) => v })).toEqual(
      values,
    );
    expect(await Promise.all(keys.map(cache.getTtl))).toEqual([1000, undefined, Infinity]);
  });

  it('is asked about null, but not about undefined', async () => {
    const ttl = jest.fn(() => 10);
    await read(() => undefined, { ttl });
    await read(() => null, { ttl });
    expect(ttl.mock.calls).toEqual([[null, 'k']]);
  });

  it('paces autoRefetch, which goes on after a value that is not stored', async () => {
    const source = counter();
    await putRefreshing('k', source, { ttl: (n) => (n === 3 ? 0 : n * 100) });
    await tick(299);
    expect(await cache.get('k')).toBe(2);
    await tick(1);
    expect([source.mock.calls.length, await cache.get('k')]).toEqual([3, 2]);
    await tick(200);
    expect([await cache.get('k'), await cache.getTtl('k')]).toEqual([4, 400]);
  });

  it('is followed by the stale window', async () => {
    const options = { ttl: (n) => n * 100, staleWhileRevalidate: 50 };
    const source = counter();
    await read(source, options);
    await tick(149);
    expect(await read(source, options)).toBe(1);
    await tick();
    expect(await cache.getTtl('k')).toBe(200);
  });
});

describe('a tags function', () => {
  it('replaces the tags of the last value at each load', async () => {
    await read(counter(), { tags: (n) => (n < 3 ? [`v${n}`] : []) });
    await cache.refetch('k');
    expect(await cache.invalidateByTag('v1')).toBe(false);
    await cache.invalidateByTag('v2', { refetch: true });
    expect(await cache.get('k')).toBe(3);
    expect((await cache.inspect('k')).tags).toEqual([]);
  });

  it('gives a caller who came after the invalidation a new value', async () => {
    const source = counter(10);
    const early = read(source, { tags: () => ['t'] });
    await cache.invalidateByTag('t');
    const late = read(source, { tags: () => ['t'] });
    await tick(20);
    expect([await early, await late, await cache.get('k')]).toEqual([1, 2, 2]);
  });

  it('loses only the beaten keys of a batch', async () => {
    const keys = ['a', 'b'];
    const sourceFn = () => sleep(10).then(() => keys);
    const result = cache.getOrSetMany({ keys, sourceFn, tags: (value) => [value] });
    await tick(5);
    await cache.expireByTag('a');
    await tick(5);
    expect([await result, await cache.keys()]).toEqual([keys, ['b']]);
  });
});

it('a snapshot keeps the answers, and a source that is set again is asked again', async () => {
  const options = { key: 'k', ttl: (n) => n * 100, tags: (n) => [`v${n}`] };
  await attach(disk(), { defaultTTL: 5 });
  await cache.set({ ...options, sourceFn: () => 1, eager: true });
  await tick(10);
  await restart({ defaultTTL: 5 });
  await cache.set({ ...options, sourceFn: () => 2 });
  expect([await cache.get('k'), await cache.getTtl('k')]).toEqual([1, 90]);
  expect((await cache.inspect('k')).tags).toEqual(['v1']);
  await cache.refetch('k');
  expect(await cache.inspect('k')).toMatchObject({ ttl: 200, tags: ['v2'] });
});

describe('bad input', () => {
  const throwing = () => {
    throw boom;
  };
  const nonsense = [undefined, null, NaN, 'soon', {}, new Date(5), true, [''], [1]];
  const functions = [
    ...nonsense.map((answer) => [answer, () => answer]),
    ['a throw', throwing],
    ['a promise', async () => 5],
    ['a rejection', async () => throwing()],
  ] as [unknown, () => unknown][];

  describe.each(['ttl', 'tags'])('from %s', (name) => {
    it.each(functions)('%p is refused, and the old entry stays', async (_, fn) => {
      await put('k');
      const options = { key: 'k', sourceFn: () => 'new', [name]: fn };
      for (const call of [
        () => cache.getOrSet({ ...options, force: true }),
        () => cache.set({ ...options, eager: true }),
        () => cache.set({ ...options, value: 'new' }),
      ])
        await expectRefusal(call, 'INVALID_ARGUMENT', `\`${name}()\` must return`);
      expect(await cache.get('k')).toBe('k');
    });

    it('a function needs a source', () =>
      expectRefusal(() => put('k', { [name]: () => 1 }), 'INVALID_ARGUMENT', 'not a function'));
  });

  it('has the key, and the throw as its cause', async () => {
    const error = await failureOf(() => read(() => 1, { ttl: throwing }));
    expect(error).toMatchObject({ key: 'k', cause: boom });
  });

  it('in the background is reported, without the value', async () => {
    await makeStale({ staleWhileRevalidate: 50 });
    expect(await read(() => 'secret', { ttl: (value) => value })).toBe('old');
    await tick();
    expect(logger.error.mock.calls).toEqual([[expect.stringContaining('`ttl()`')]]);
    expect(logger.error.mock.calls[0][0]).not.toContain('secret');
  });

  it('is hidden by staleIfError, and goes to ERROR', async () => {
    const reported = errors();
    await makeStale({ staleIfError: 50 });
    expect(await read(() => 'new', { ttl: throwing })).toBe('old');
    expect(reported).toMatchObject([{ code: 'INVALID_ARGUMENT' }]);
  });

  it('under strict includes a tag that reaches into a namespace', async () => {
    await cache.configure({ strict: true });
    const call = () => read(() => '\x1fn\x1ft', { tags: (value) => [value] });
    await expectRefusal(call, 'INVALID_ARGUMENT', '`tags()`');
  });
});
