import { EVENT } from 'runcache-ts';
import { attach, disk, restart } from '../snapshots/support';
import {
  boxing,
  cache,
  counter,
  delaying,
  expectRefusal,
  failing,
  present,
  put,
  putAll,
  putRefreshing,
  record,
  spin,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

const ttls = (...keys) => Promise.all(keys.map((key) => cache.getTtl(key)));

describe('getTtl, expire, persist and touch', () => {
  it('tell the time left, of literal keys', async () => {
    await Promise.all([put('a', { ttl: 100 }), put('b')]);
    spin(40);
    expect(await ttls('a', 'b', 'c', '*')).toEqual([60, Infinity, undefined, undefined]);
  });

  it.each(['expire', 'persist', 'touch'])('%s revives nothing', async (method) => {
    await Promise.all([put('a', { ttl: 100 }), put('b')]);
    spin(100);
    for (const key of ['a', 'c', '*']) expect(await cache[method](key, 500)).toBe(false);
    expect(await ttls('a', 'b')).toEqual([undefined, Infinity]);
  });

  it.each([
    ['a shorter TTL', () => cache.expire('a', 10), 50],
    ['a longer TTL', () => cache.expire('a', '1s'), 1040],
    ['touch', () => cache.touch('a'), 140],
    ['persist and then a TTL', () => (cache.persist('a'), cache.expire('a', 200)), 240],
  ])('after %s, the entry and its dependent end on time', async (_, change, deadline) => {
    await put('a', { ttl: 100 });
    await put('b', { dependencies: ['a'] });
    const events = record();
    await tick(40);
    expect(await change()).toBe(true);
    await tick(deadline - 41);
    expect(events).toEqual([]);
    await tick(1);
    expect(events).toEqual(['expire a', 'dependency_invalidation b a']);
  });

  it('end a dependent inside a busy loop', async () => {
    await put('a');
    await put('b', { dependencies: ['a'] });
    await cache.expire('a', 10);
    spin(10);
    expect(await cache.get('b')).toBeUndefined();
  });

  it('persist stops the timer and autoRefetch, and keeps the tags', async () => {
    await putRefreshing('a', counter(), { tags: ['t'] });
    await cache.persist('a');
    expect(jest.getTimerCount()).toBe(0);
    await tick(1000);
    expect([await cache.get('a'), await cache.invalidateByTag('t')]).toEqual([1, true]);
  });

  it('expire sets the pace of autoRefetch', async () => {
    await putRefreshing('a', counter());
    await cache.expire('a', 10);
    await tick(35);
    expect(await cache.get('a')).toBe(4);
  });

  it.each([0, -1, NaN, 'soon', undefined])('expire refuses %p', async (ttl) => {
    await put('a', { ttl: 100 });
    await expectRefusal(() => cache.expire('a', ttl), 'INVALID_ARGUMENT', '`ttl`');
    expect(await ttls('a')).toEqual([100]);
  });

  it('load nothing, and give a lazy entry its TTL when the value arrives', async () => {
    const sourceFn = counter();
    await cache.set({ key: 'a', sourceFn, ttl: 100 });
    await cache.expire('a', 500);
    await cache.touch('a');
    await tick(1000);
    expect(sourceFn).not.toHaveBeenCalled();
    await cache.get('a');
    expect(await ttls('a')).toEqual([500]);
  });

  it('touch is a use for eviction, and getTtl is not', async () => {
    await cache.configure({ maxEntries: 2, evictionPolicy: 'LRU' });
    await putAll('a', 'b');
    await cache.touch('a');
    await cache.getTtl('b');
    await put('c');
    expect(await present('a', 'b', 'c')).toEqual(['a', 'c']);
  });

  it.each([
    [Infinity, 500],
    [5, 500],
    [100, Infinity],
  ])('a TTL of %p changed to %p is not undone by a counter on its way', async (before, after) => {
    await put('a', { value: 1, ttl: before });
    cache.use(delaying('set', 10));
    const sum = cache.incr('a');
    await cache.expire('a', after);
    await tick(10);
    expect([await sum, await cache.getTtl('a')]).toEqual([2, after - 10]);
    await cache.touch('a');
    expect(await ttls('a')).toEqual([after]);
  });

  it('are saved as changes', async () => {
    await attach(disk());
    await Promise.all([...'abc'].map((key) => put(key, { ttl: 100 })));
    await cache.saveToStorage();
    await tick(50);
    await Promise.all([cache.expire('a', 500), cache.persist('b'), cache.touch('c')]);
    await tick(60);
    await restart();
    expect(await ttls(...'abc')).toEqual([440, Infinity, 40]);
  });
});

describe('keepExpired', () => {
  const keep = (options = {}) => put('a', { ttl: 100, keepExpired: true, ...options });

  it('keeps the value readable after one EXPIRE, and ends dependents', async () => {
    cache.use(boxing);
    await keep();
    await put('b', { dependencies: ['a'] });
    const events = record();
    await tick(1e9);
    expect([await cache.get('a'), await cache.get('*')]).toEqual(['a', ['a']]);
    expect([await cache.has('a'), await cache.getTtl('a')]).toEqual([false, 0]);
    expect(events).toEqual(['expire a', 'dependency_invalidation b a']);
    expect(jest.getTimerCount()).toBe(0);
  });

  it('is not fresh to getOrSet, and the new value expires too', async () => {
    await cache.configure({ keepExpired: true, defaultTTL: 100 });
    const events = record(EVENT.EXPIRE);
    await put('a');
    await tick(100);
    const sourceFn = ({ staleValue }) => `${staleValue}b`;
    expect(await cache.getOrSet({ key: 'a', sourceFn })).toBe('ab');
    await tick(100);
    expect([await cache.get('a'), events]).toEqual(['ab', ['expire a', 'expire a']]);
  });

  it.each([
    ['its tag', () => cache.invalidateByTag('t')],
    ['its input', () => cache.delete('input')],
    ['eviction', () => cache.configure({ maxEntries: 0, evictionPolicy: 'LRU' })],
  ])('yields to %s, after a snapshot too', async (_, remove) => {
    await attach(disk());
    await put('input');
    await keep({ tags: ['t'], dependencies: ['input'] });
    await tick(200);
    await restart();
    expect(await cache.get('a')).toBe('a');
    await remove();
    expect(await cache.get('a')).toBeUndefined();
  });
});

describe('invalidateByTag with refetch', () => {
  const invalidate = () => cache.invalidateByTag('T', { refetch: true });
  const tagged = (key, sourceFn, options = {}) => put(key, { sourceFn, tags: ['t'], ...options });

  it('reloads what has a source with no reader, and removes the rest', async () => {
    cache.use(boxing);
    expect(await invalidate()).toBe(false);
    await Promise.all([tagged('a', counter(10)), tagged('b', undefined)]);
    const events = record(EVENT.TAG_INVALIDATION, EVENT.REFETCH);
    expect(await invalidate()).toBe(true);
    await tick(10);
    expect(events).toEqual(['tag_invalidation a t', 'tag_invalidation b t', 'refetch a']);
    expect(await cache.getMany(['a', 'b'])).toEqual([1, undefined]);
  });

  it.each([{}, { ttl: 100, autoRefetch: true }])(
    'makes readers wait for one load: %p',
    async (options) => {
      const source = counter(10);
      await tagged('a', source, options);
      invalidate();
      const value = cache.get('a');
      await tick(10);
      expect(await value).toBe(1);
      expect(source.mock.calls).toMatchObject([[{ staleValue: undefined }]]);
    },
  );

  it('beats a load that began earlier', async () => {
    await tagged('a', counter(10));
    const earlier = cache.refetch('a');
    await tick(5);
    await invalidate();
    await tick(10);
    expect([await earlier, await cache.get('a')]).toEqual([false, 2]);
  });

  it('never brings the old value back if the reload fails', async () => {
    await tagged('a', failing(), { ttl: 100, staleIfError: 100, keepExpired: true });
    await tick(100);
    const events = record(EVENT.REFETCH_FAILURE);
    await invalidate();
    await tick();
    expect(events).toEqual(['refetch_failure a']);
    await expect(cache.getOrSet({ key: 'a', sourceFn: failing() })).rejects.toThrow('boom');
  });

  it('reloads a derived entry from its new input, and tells waitUntil', async () => {
    const waitUntil = jest.fn();
    const derive = async ({ get }) => `from ${await get('a')}`;
    await tagged('b', derive, { waitUntil });
    await tagged('a', counter(10));
    await cache.refetch('b');
    await invalidate();
    await tick(10);
    expect(await cache.peek('b')).toBe('from 1');
    expect(waitUntil).toHaveBeenCalledTimes(1);
  });

  it('refuses a `refetch` that is no boolean', async () => {
    const call = () => cache.invalidateByTag('t', { refetch: 'yes' as never });
    await expectRefusal(call, 'INVALID_ARGUMENT', '`refetch`');
  });
});

describe('touch with a TTL', () => {
  it('starts that TTL, which a later touch starts again', async () => {
    await put('a', { ttl: 100 });
    expect(await cache.touch('a', '1s')).toBe(true);
    spin(600);
    expect(await ttls('a')).toEqual([400]);
    await cache.touch('a');
    expect(await ttls('a')).toEqual([1000]);
  });

  it('is a use for eviction, and expire is not', async () => {
    await cache.configure({ maxEntries: 2, evictionPolicy: 'LRU' });
    await putAll('a', 'b');
    await cache.touch('a', 100);
    await cache.expire('b', 100);
    await put('c');
    expect(await present('a', 'b')).toEqual(['a']);
  });

  it('refuses a bad one', async () => {
    await expectRefusal(() => cache.touch('a', 'soon'), 'INVALID_ARGUMENT', '`ttl`');
  });

  it('does not take the index from `map` for one', async () => {
    await Promise.all([put('a', { ttl: 100 }), put('b', { ttl: 100 })]);
    await Promise.all(['a', 'b'].map(cache.touch));
    expect(await ttls('a', 'b')).toEqual([100, 100]);
  });
});
