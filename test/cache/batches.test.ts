import { EVENT } from 'runcache-ts';
import { attach, disk, restart } from '../snapshots/support';
import {
  boom,
  boxing,
  cache,
  counter,
  delaying,
  during,
  expectRefusal,
  failing,
  failureOf,
  present,
  put,
  putAll,
  record,
  sleep,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

const upper = (delay = 0) =>
  jest.fn(async (keys) => {
    if (delay) await sleep(delay);
    return keys.map((key) => key.toUpperCase());
  });
const batches = (sourceFn) => sourceFn.mock.calls.map(([keys]) => keys.join(''));
/** Each letter is a key. */
const load = (letters, sourceFn, options = {}) =>
  cache.getOrSetMany({ keys: [...letters], sourceFn, ...options });

describe('getMany, hasMany, setMany and deleteMany', () => {
  it('answer in the order asked, repeats and falsy values too', async () => {
    const entries = [
      { key: 'a', value: 0 },
      { key: 'b', value: null },
    ];
    expect(await cache.setMany(entries)).toEqual([true, true]);
    expect(await cache.getMany(['b', 'x', 'a', 'b', ''])).toEqual([
      null,
      undefined,
      0,
      null,
      undefined,
    ]);
    expect(await cache.hasMany(['x', 'a'])).toEqual([false, true]);
    expect(await cache.deleteMany(['a', 'x', 'a'])).toEqual([true, false, false]);
  });

  it('take keys literally', async () => {
    await putAll('a', 'a*');
    expect(await cache.getMany(['*', 'a*'])).toEqual([undefined, 'a*']);
    expect(await cache.hasMany(['*'])).toEqual([false]);
    expect(await cache.deleteMany(['*', 'a*'])).toEqual([false, true]);
    expect(await cache.get('*')).toEqual(['a']);
  });

  it('take effect before they return', async () => {
    cache.setMany([
      { key: 'a', value: 1 },
      { key: 'b', value: 2 },
      { key: 'a', value: 3 },
    ]);
    cache.deleteMany(['b']);
    expect(await cache.getMany(['a', 'b'])).toEqual([3, undefined]);
  });

  it.each(['getMany', 'hasMany', 'setMany', 'deleteMany'])('%s needs an array', async (method) => {
    expect(await cache[method]([])).toEqual([]);
    await expectRefusal(() => cache[method]('ab'), 'INVALID_ARGUMENT', 'an array');
  });

  it('change nothing if one item is bad', async () => {
    await put('a');
    const entries = [
      { key: 'b', value: 1 },
      { key: 'c', value: 1, ttl: -1 },
    ];
    await expectRefusal(() => cache.setMany(entries), 'INVALID_ARGUMENT', '`ttl`');
    await expectRefusal(() => cache.deleteMany(['a', null]), 'INVALID_ARGUMENT', '`key`');
    expect(await present('a', 'b', 'c')).toEqual(['a']);
  });

  it('run a lazy source once', async () => {
    await cache.setMany([{ key: 'a', sourceFn: counter() }]);
    expect(await cache.getMany(['a', 'a'])).toEqual([1, 1]);
  });

  it('pass each key through middleware, which may veto it', async () => {
    cache.use(boxing);
    cache.use((value, { key }, next) => (key === 'b' ? undefined : next(value)));
    expect(
      await cache.setMany([
        { key: 'a', value: 1 },
        { key: 'b', value: 2 },
      ]),
    ).toEqual([true, false]);
    expect(await cache.getMany(['a', 'b'])).toEqual([1, undefined]);
    cache.use(during('delete', () => undefined));
    expect(await cache.deleteMany(['a'])).toEqual([false]);
  });

  it('fire events and reach dependents', async () => {
    const events = record();
    await cache.setMany([
      { key: 'a', value: 1 },
      { key: 'b', value: 2, dependencies: ['a'] },
    ]);
    await cache.deleteMany(['a']);
    expect(events).toEqual(['set a', 'set b', 'delete a', 'dependency_invalidation b a']);
  });
});

describe('getOrSetMany', () => {
  it('asks once, for the missing keys in order, and not at all if none is missing', async () => {
    const source = upper();
    await put('b');
    expect(await load('cbac', source)).toEqual(['C', 'b', 'A', 'C']);
    expect(await load('abc', source)).toEqual(['A', 'b', 'C']);
    expect(await load('', source)).toEqual([]);
    expect(batches(source)).toEqual(['ca']);
  });

  it('stores nothing for an undefined', async () => {
    expect(await load('ab', () => [undefined, null])).toEqual([undefined, null]);
    expect(await present('a', 'b')).toEqual(['b']);
  });

  it('refuses bad input before loading', async () => {
    const source = upper();
    await expectRefusal(() => load(['a', ''], source), 'INVALID_ARGUMENT', 'Empty key');
    await expectRefusal(() => load('a', undefined), 'INVALID_ARGUMENT', '`sourceFn`');
    expect(source).not.toHaveBeenCalled();
  });

  describe.each([
    ['no middleware', undefined],
    ['uneven middleware', [1, 2, 3, 6, 5, 4]],
  ])('overlapping, with %s', (_, delays) => {
    async function overlap(first, second) {
      if (delays) cache.use(delaying('get', ...delays));
      const both = Promise.allSettled([load('abc', first), load('abe', second)]);
      await tick(50);
      return (await both).map((one) => (one.status === 'fulfilled' ? one.value : one.reason));
    }

    it('loads each key once', async () => {
      const source = upper(10);
      expect(await overlap(source, source)).toEqual([[...'ABC'], [...'ABE']]);
      expect(batches(source)).toEqual(['abc', 'e']);
    });

    it.each([
      ['fails', () => Promise.reject(boom), 'boom'],
      ['returns too few', () => [1], '1 values for 3 keys'],
      ['returns too many', () => [1, 2, 3, 4], '4 values for 3 keys'],
      ['returns no array', () => 'abc', 'an array'],
    ])('fails both, and frees the keys, if the first %s', async (_, answer, text) => {
      const error = expect.objectContaining({ message: expect.stringContaining(text) });
      expect(await overlap(() => sleep(10).then(answer as never), upper())).toEqual([error, error]);
      expect(await present(...'abce')).toEqual(['e']);
      expect(await load('ab', upper())).toEqual(['A', 'B']);
    });

    it('spares the first if the second fails', async () => {
      expect(await overlap(upper(10), failing())).toEqual([[...'ABC'], boom]);
    });
  });

  it('does not hang when two batches each own a key of the other', async () => {
    cache.use(delaying('get', 1, 4, 2, 3));
    const source = upper(10);
    const both = Promise.all([load('ab', source), load('ba', source)]);
    await tick(50);
    expect(await both).toEqual([[...'AB'], [...'BA']]);
    expect(batches(source).sort()).toEqual(['a', 'b']);
  });

  it('shares loads with single reads, both ways', async () => {
    const source = upper(10);
    const all = Promise.all([
      cache.getOrSet({ key: 'a', sourceFn: counter(10) }),
      load('ab', source),
      cache.getOrSet({ key: 'b', sourceFn: failing() }),
    ]);
    await tick(10);
    expect(await all).toEqual([1, [1, 'B'], 'B']);
    expect(batches(source)).toEqual(['b']);
  });

  it('answers with, but does not store, what was removed or set meanwhile', async () => {
    const result = load('abc', upper(10));
    await Promise.all([cache.delete('a'), put('b')]);
    await tick(10);
    expect(await result).toEqual([...'ABC']);
    expect(await cache.getMany([...'abc'])).toEqual([undefined, 'b', 'C']);
  });

  it('frees its keys at the timeout', async () => {
    const error = failureOf(() => load('ab', () => new Promise(() => {}), { timeout: 50 }));
    await tick(50);
    expect(await error).toMatchObject({ code: 'TIMEOUT' });
    expect(await load('ab', upper())).toEqual(['A', 'B']);
  });

  it('refreshes stale keys in one call', async () => {
    const options = { ttl: 100, staleWhileRevalidate: 100 };
    await load('ab', () => [1, 2], options);
    await tick(100);
    const source = upper(10);
    expect(await load('ab', source, options)).toEqual([1, 2]);
    await tick(10);
    expect(await cache.getMany(['a', 'b'])).toEqual(['A', 'B']);
    expect(batches(source)).toEqual(['ab']);
  });

  it('keeps a source for each key', async () => {
    const source = upper();
    await load('ab', source);
    expect(await cache.refetch('b')).toBe(true);
    expect(batches(source)).toEqual(['ab', 'b']);
  });

  it('keeps to its namespace', async () => {
    await put('a');
    const options = { keys: ['a', 'b'], sourceFn: upper() };
    expect(await cache.namespace('n').getOrSetMany(options)).toEqual(['A', 'B']);
    expect(await cache.getMany(['a', 'b'])).toEqual(['a', undefined]);
  });

  it('gives each entry the options, through middleware and a snapshot', async () => {
    await attach(disk());
    cache.use(boxing);
    expect(await load('ab', upper(), { ttl: 100, tags: ['t'] })).toEqual(['A', 'B']);
    await restart();
    cache.use(boxing);
    const events = record(EVENT.TAG_INVALIDATION);
    expect(await load('ab', failing())).toEqual(['A', 'B']);
    expect(await cache.getTtl('b')).toBe(100);
    await cache.invalidateByTag('t');
    expect(events).toEqual(['tag_invalidation a t', 'tag_invalidation b t']);
  });
});
