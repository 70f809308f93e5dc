import { attach, disk, restart } from '../snapshots/support';
import {
  boom,
  boxing,
  cache,
  counter,
  expectRefusal,
  failing,
  put,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

describe('wrap', () => {
  it('runs once for equal arguments, until the TTL ends', async () => {
    const fn = counter();
    const wrapped = cache.wrap(fn, { ttl: 100 });
    expect(await Promise.all([wrapped({ a: 1, b: 2 }), wrapped({ b: 2, a: 1 })])).toEqual([1, 1]);
    expect(fn.mock.calls).toEqual([[{ a: 1, b: 2 }]]);
    await tick(100);
    expect(await wrapped({ a: 1, b: 2 })).toBe(2);
  });

  it('tells arguments apart', async () => {
    const wrapped = cache.wrap(counter());
    const calls = [
      [],
      [undefined],
      [null],
      [1],
      ['1'],
      [1n],
      [[1]],
      [1, 2],
      ['1,2'],
      ['*'],
      [new Date(1)],
      [new Date(2)],
      [new Set([1])],
      [new Set([2])],
      [new Map([[1, 1]])],
      [new Map([[1, 2]])],
    ];
    const results = await Promise.all(calls.map((args) => wrapped(...args)));
    expect(new Set(results).size).toBe(calls.length);
  });

  it.each([[() => 1], [Symbol('s')], [new WeakMap()], [new (class Secret {})()]])(
    'rejects %p, which it cannot tell from another',
    async (argument) => {
      const fn = counter();
      await expect(cache.wrap(fn)(argument)).rejects.toMatchObject({ name: 'RunCacheError' });
      expect(fn).not.toHaveBeenCalled();
    },
  );

  it('keeps two functions of one name apart', async () => {
    const [a, b] = ['a', 'b'].map((value) =>
      cache.wrap(function find() {
        return value;
      }),
    );
    expect([await a(), await b()]).toEqual(['a', 'b']);
  });

  it('takes the key from a function, literally', async () => {
    await put('user:1');
    const wrapped = cache.wrap((id: string) => `loaded ${id}`, { key: (id) => `user:${id}` });
    expect([await wrapped('1'), await wrapped('*')]).toEqual(['user:1', 'loaded *']);
  });

  it('rejects with the error itself, and does not cache it', async () => {
    const wrapped = cache.wrap(
      counter().mockImplementationOnce(() => {
        throw boom;
      }),
    );
    await expect(wrapped()).rejects.toBe(boom);
    expect(await wrapped()).toBe(1);
  });

  it('refuses bad options when wrapping, and a bad key when called', async () => {
    const fn = counter();
    await expectRefusal(() => cache.wrap(null), 'INVALID_ARGUMENT', '`fn`');
    await expectRefusal(() => cache.wrap(fn, { ttl: 'soon' }), 'INVALID_ARGUMENT', '`ttl`');
    await expectRefusal(() => cache.wrap(fn, { key: '' }), 'INVALID_ARGUMENT', 'Empty key');
    await expectRefusal(cache.wrap(fn, { key: () => undefined }), 'INVALID_ARGUMENT', '`key()`');
  });

  it('follows tags, dependencies and stale windows, through middleware', async () => {
    cache.use(boxing);
    await put('input');
    const options = { ttl: 100, staleWhileRevalidate: 100, tags: ['t'], dependencies: ['input'] };
    const wrapped = cache.wrap(counter(), options);
    expect([await wrapped(), await wrapped()]).toEqual([1, 1]);
    await cache.invalidateByTag('t');
    expect(await wrapped()).toBe(2);
    await put('input');
    expect(await wrapped()).toBe(3);
    await tick(100);
    expect(await wrapped()).toBe(3);
    await tick();
    expect(await wrapped()).toBe(4);
  });

  it('finds its results after a restart if it has a name', async () => {
    await attach(disk());
    await cache.wrap(counter(), { key: 'count' })('a');
    await restart();
    const wrapped = cache.wrap(failing(), { key: 'count' });
    expect(await wrapped('a')).toBe(1);
    await expect(wrapped('b')).rejects.toBe(boom);
  });
});
