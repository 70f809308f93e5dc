import { createCache, MemoryStorageAdapter } from 'runcache-ts';
import {
  boom,
  cache,
  counter,
  failing,
  logger,
  put,
  range,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

/** Shuts the cache down into a snapshot, and starts it from that some time later. */
async function restart(downtime = 0, config = {}) {
  const storage = { storageAdapter: new MemoryStorageAdapter(), handleProcessSignals: false };
  await cache.configure(storage);
  await cache.shutdown();
  await tick(downtime);
  await cache.configure({ ...config, ...storage });
}

describe('snapshots', () => {
  test('keep a stale window, and its end', async () => {
    const options = { key: 'k', ttl: 100, staleIfError: 1000 };
    await cache.getOrSet({ ...options, sourceFn: () => 1 });
    await restart(50, { logger });
    await tick(100);
    expect(await cache.get('k')).toBeUndefined();
    expect(await cache.getOrSet({ ...options, sourceFn: failing() })).toBe(1);
    await tick(1000);
    await expect(cache.getOrSet({ ...options, sourceFn: failing() })).rejects.toBe(boom);
  });

  test('never make a stale value fresh', async () => {
    await cache.getOrSet({ key: 'k', ttl: 100, staleWhileRevalidate: 1000, sourceFn: () => 1 });
    await tick(150);
    await restart();
    expect(await cache.get('k')).toBeUndefined();
  });

  test('answer a wrapped function that has a key, in its namespace', async () => {
    const load = counter();
    const wrapped = () => cache.namespace('n').wrap(load, { key: 'f', tags: ['t'] });
    await wrapped()({ x: 1, y: 2 });
    await restart();
    expect(await wrapped()({ y: 2, x: 1 })).toBe(1);
    await cache.namespace('n').invalidateByTag('t');
    expect(await wrapped()({ y: 2, x: 1 })).toBe(2);
  });

  test('load into a smaller ADAPTIVE cache', async () => {
    for (const n of range(100)) await put(`k${n}`, { ttl: 100 });
    await restart(10, { evictionPolicy: 'ADAPTIVE', maxEntries: 10 });
    expect(await cache.size()).toBe(10);
    await tick(200);
    expect(cache.getStats().entries).toBe(0);
  });
});

test('ADAPTIVE keeps its limits among TTLs, tags, dependencies and resizes', async () => {
  const maxBytes = 2000;
  await cache.configure({ evictionPolicy: 'ADAPTIVE', maxBytes });
  let seed = 1;
  const pick = (count) => (seed = (seed * 48_271) % 0x7fffffff) % count;
  for (const step of range(5000)) {
    const key = `k${pick(1 + pick(120))}`;
    const value = key.padEnd(pick(200));
    const dependencies = pick(5) === 0 && key !== 'k0' ? ['k0'] : [];
    await put(key, { value, ttl: 1 + pick(300), tags: [`t${pick(9)}`], dependencies });
    expect([value, ...dependencies.map(() => undefined)]).toContain(await cache.get(key));
    if (step % 20 === 0) await Promise.all([cache.invalidateByTag(`t${pick(9)}`), tick(10)]);
    if (step % 300 === 0) await cache.configure({ maxEntries: 2 + pick(40) });
    expect(cache.getStats().bytes).toBeLessThanOrEqual(maxBytes);
  }
  await tick(1000);
  expect(cache.getStats()).toMatchObject({ entries: 0, bytes: 0 });
});

describe('batches', () => {
  test('under clone share no object with their callers', async () => {
    const cloning = createCache({ clone: true });
    const [given, loaded] = [{ n: 1 }, { n: 1 }];
    await cloning.setMany([{ key: 'a', value: given }]);
    const keys = ['a', 'b', 'b'];
    const results = await cloning.getOrSetMany({ keys, sourceFn: () => [loaded] });
    for (const value of [given, loaded, ...results, ...(await cloning.getMany(keys))]) value['n']++;
    expect(await cloning.getMany(keys)).toEqual(keys.map(() => ({ n: 1 })));
  });

  test('under disabled miss, and load in one call each time', async () => {
    await put('a');
    await cache.configure({ disabled: true });
    const [keys, sourceFn] = [['a', 'b'], jest.fn(() => [1, 2])];
    for (const call of [1, 2]) {
      expect(await cache.getOrSetMany({ keys, sourceFn })).toEqual([1, 2]);
      expect(sourceFn).toHaveBeenCalledTimes(call);
    }
    expect(await cache.hasMany(keys)).toEqual([false, false]);
  });
});
