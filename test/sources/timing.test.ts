import { attach, disk, errors, restart } from '../snapshots/support';
import {
  boom,
  cache,
  counter,
  expectRefusal,
  failing,
  failureOf,
  put,
  putRefreshing,
  range,
  sleep,
  tick,
  useFreshCache,
} from '../support/helpers';
import { failingAfter, hanging, makeStale, read, readTen, tenOld } from './stale-support';

useFreshCache();

describe('timeout', () => {
  it('fails every caller, aborts the source and frees the key', async () => {
    const source = hanging();
    const failures = Promise.all(
      range(2).map(() => failureOf(() => read(source, { timeout: 50 }))),
    );
    await tick(49);
    expect(source.mock.calls).toMatchObject([[{ signal: { aborted: false } }]]);
    await tick(1);
    expect(await failures).toMatchObject(Array(2).fill({ code: 'TIMEOUT', key: 'k' }));
    expect(source.mock.calls[0][0].signal.aborted).toBe(true);
    expect(await read(counter())).toBe(1);
  });

  it('as a default, bounds a lazy source, and drops its late value', async () => {
    await cache.configure({ timeout: 50 });
    await cache.set({ key: 'k', sourceFn: counter(60) });
    const error = failureOf(() => cache.get('k'));
    await tick(60);
    expect(await error).toMatchObject({ code: 'SOURCE_FAILED', cause: { code: 'TIMEOUT' } });
    expect(await cache.peek('k')).toBeUndefined();
  });

  it('lets autoRefetch get past a refresh that hangs', async () => {
    const source = counter().mockImplementationOnce(hanging());
    await putRefreshing('k', source, { value: 'old', timeout: 10 });
    await tick(210);
    expect(await cache.get('k')).toBe(1);
  });

  it('leaves no timer after a source that is in time', async () => {
    expect(await read(counter(), { timeout: 50, ttl: Infinity })).toBe(1);
    expect(jest.getTimerCount()).toBe(0);
  });
});

describe('softTimeout', () => {
  const soft = { softTimeout: 10 };

  it.each([
    [5, 1],
    [30, 'old'],
  ])('with a source of %i ms gives %p', async (delay, value) => {
    await makeStale(soft);
    const result = read(counter(delay), soft);
    await tick(10);
    expect(await result).toBe(value);
    await tick(20);
    expect(await cache.get('k')).toBe(1);
  });

  it('waits if there is no old value', async () => {
    const result = read(counter(30), soft);
    await tick(30);
    expect(await result).toBe(1);
  });

  it('does not hide a quick failure', async () => {
    await makeStale(soft);
    await expect(read(failing(), soft)).rejects.toBe(boom);
  });

  it('reports a late failure once', async () => {
    await makeStale(soft);
    const [reported, reads] = [errors(), readTen(failingAfter(30), soft)];
    await tick(30);
    expect(await reads).toEqual(tenOld);
    expect(reported).toMatchObject([{ cause: boom }]);
  });
});

describe.each([{ staleWhileRevalidate: 50 }, { softTimeout: 10 }])(
  'waitUntil with %p',
  (window) => {
    it.each([
      [() => sleep(30).then(() => 1), 1],
      [failingAfter(30), undefined],
    ])('gets one promise, which resolves when the load is over (%#)', async (source, value) => {
      const waitUntil = jest.fn();
      await makeStale({ ...window, waitUntil });
      readTen(source, { ...window, waitUntil });
      await tick(10);
      expect(waitUntil).toHaveBeenCalledTimes(1);
      const seen = waitUntil.mock.calls[0][0].then(async () => [Date.now(), await cache.get('k')]);
      await tick(20);
      expect(await seen).toEqual([130, value]);
    });

    it("is the caller's, though the source is the entry's", async () => {
      const waitUntil = jest.fn();
      await put('k', { sourceFn: counter(30), ttl: 100, ...window });
      await tick(100);
      read(failing(), { waitUntil });
      await tick(10);
      expect(waitUntil).toHaveBeenCalledTimes(1);
    });

    it('harms no read by throwing', async () => {
      await makeStale(window);
      const waitUntil = () => {
        throw boom;
      };
      const [reported, result] = [
        errors(),
        read(counter(30), { ...window, waitUntil }).catch(String),
      ];
      await tick(30);
      expect([await result, await cache.get('k'), reported]).toEqual(['old', 1, [boom]]);
    });
  },
);

describe('jitter', () => {
  it.each([
    [0.2, 1200],
    [50, 1050],
    ['1s', 2000],
  ])('%p spreads deadlines up to %i', async (jitter, most) => {
    await cache.configure({ jitter });
    await cache.setMany(range(200).map((key) => ({ key: `${key}`, value: 1, ttl: 1000 })));
    const ttls = await Promise.all(range(200).map((key) => cache.getTtl(`${key}`)));
    expect(ttls.filter((ttl) => !(ttl >= 1000 && ttl <= most))).toEqual([]);
    expect(Math.max(...ttls) - Math.min(...ttls)).toBeGreaterThan((most - 1000) / 2);
    await tick(most);
    expect(await cache.size()).toBe(0);
  });

  it('is not drawn again by a counter or a snapshot, and spares Infinity', async () => {
    await attach(disk(), { jitter: 1 });
    await Promise.all([put('k', { value: 1, ttl: 1000 }), put('lasting')]);
    const ttl = await cache.getTtl('k');
    await cache.incr('k');
    await restart({ jitter: 1 });
    expect([await cache.getTtl('k'), await cache.getTtl('lasting')]).toEqual([ttl, Infinity]);
  });
});

it.each([
  'staleWhileRevalidate',
  'staleIfError',
  'timeout',
  'softTimeout',
  'jitter',
  'keepExpired',
  'waitUntil',
])('refuses a bad %s by name', async (name) => {
  for (const bad of [-1, NaN, 'soon']) {
    await expectRefusal(() => read(counter(), { [name]: bad }), 'INVALID_ARGUMENT', name);
    await expectRefusal(() => cache.configure({ [name]: bad }), 'INVALID_CONFIG', name);
  }
});
