import { a, b, join, never, settle, takeErrors, useFleet } from '../stores/support';
import { boom, counter, failing, range, tick } from '../support/helpers';

useFleet();

describe.each([{}, { writeBehind: 50 }, { maxEntries: 0 }, { clone: true }])(
  'with %j',
  (config) => {
    test('a namespace keeps its tags and its flush to itself', async () => {
      const cache = join(config);
      const views = (node) => [node, node.namespace('x'), node.namespace('x').namespace('y')];
      const read = () => Promise.all(views(b).map((view) => view.get('k')));
      for (const view of views(cache)) await view.set({ key: 'k', value: 1, tags: ['T'] });
      await cache.sync();
      expect(await read()).toEqual([1, 1, 1]);
      await settle(views(cache)[1].invalidateByTag('t'));
      await settle(cache.sync());
      expect(await read()).toEqual([1, undefined, 1]);
      await settle(views(cache)[2].flush());
      await settle(cache.sync());
      expect(await read()).toEqual([1, undefined, undefined]);
    });

    test("another node's stale value is served while it reloads", async () => {
      const options = { key: 'k', ttl: 100, staleWhileRevalidate: 1000, sourceFn: counter(10) };
      await settle(a.getOrSet(options));
      await tick(150);
      const cache = join(config);
      expect(await cache.get('k')).toBeUndefined();
      expect(await settle(cache.getOrSet(options))).toBe(1);
      await tick(70);
      expect(await b.get('k')).toBe(2);
    });

    test('staleIfError never serves an invalidated value', async () => {
      const cache = join(config);
      const options = { key: 'k', ttl: 100, staleIfError: 1000, tags: ['t'] };
      await settle(cache.getOrSet({ ...options, sourceFn: () => 1 }));
      await tick(150);
      expect(await settle(cache.getOrSet({ ...options, sourceFn: failing() }))).toBe(1);
      expect(takeErrors()).toEqual(['SOURCE_FAILED']);
      await settle(b.invalidateByTag('t'));
      await expect(settle(cache.getOrSet({ ...options, sourceFn: failing() }))).rejects.toBe(boom);
    });
  },
);

test('ADAPTIVE bounds the near copies, and loses nothing', async () => {
  const cache = join({ evictionPolicy: 'ADAPTIVE', maxEntries: 5 });
  const keys = range(40).map(String);
  await cache.setMany(keys.map((key) => ({ key, value: key, tags: [`t${Number(key) % 2}`] })));
  expect(await cache.getMany(keys)).toEqual(keys);
  await settle(b.invalidateByTag('t1'));
  expect(await cache.hasMany(keys)).toEqual(range(40).map((n) => n % 2 === 0));
  expect(cache.getStats().entries).toBeLessThanOrEqual(5);
});

test('a disabled cache loads every batch, whatever the store holds', async () => {
  await a.set({ key: 'k', value: 'stored' });
  const cache = join({ disabled: true });
  expect(await cache.getMany(['k'])).toEqual([undefined]);
  expect(await settle(cache.getOrSetMany({ keys: ['k'], sourceFn: (keys) => keys }))).toEqual([
    'k',
  ]);
});

describe('a source that never settles', () => {
  test('frees its key for the fleet at its timeout', async () => {
    const stuck = a
      .getOrSet({ key: 'k', sourceFn: never, timeout: 5000 })
      .catch(({ code }) => code);
    await tick();
    expect(await settle(b.getOrSet({ key: 'k', sourceFn: () => 1 }))).toBe(1);
    expect([await stuck, Date.now()]).toEqual(['TIMEOUT', 5000]);
  });

  test('without a timeout, holds its key until any node deletes it', async () => {
    void a.getOrSet({ key: 'k', sourceFn: never });
    await tick();
    const sourceFn = counter();
    const waiting = b.getOrSet({ key: 'k', sourceFn });
    await tick(20_000);
    expect(sourceFn).not.toHaveBeenCalled();
    await join().delete('k');
    expect(await settle(waiting)).toBe(1);
  });
});
