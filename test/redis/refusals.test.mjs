import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { StoreError } from 'runcache-ts';
import { startSingle } from './servers.mjs';
import { cacheOn, deployed, newPrefix, onMasters, DRIVERS } from './support.mjs';

describe('a server that refuses', () => {
  const redis = deployed(startSingle);

  const clientOn = (t, Redis, db) => {
    const client = redis.connect(Redis, { db }).on('error', () => {});
    t.after(() => client.disconnect());
    return { client };
  };
  const origins = {
    'a URL': (_, db) => ({ url: `${redis.url}/${db}` }),
    ...Object.fromEntries(
      Object.entries(DRIVERS).map(([name, Redis]) => [name, (t, db) => clientOn(t, Redis, db)]),
    ),
  };

  for (const [name, origin] of Object.entries(origins)) {
    test(`the database of ${name} does not leave the cache on database 0`, async (t) => {
      const prefix = newPrefix();
      const open = (db) => cacheOn(t, { ...origin(t, db), prefix }, { maxEntries: 0 });
      const [zero, one, missing] = [await open(0), await open(1), await open(99)];
      await zero.set({ key: 'k', value: 0 });
      await one.set({ key: 'k', value: 1 });

      const refusal = { code: 'STORE_FAILED' };
      await assert.rejects(missing.set({ key: 'k', value: 99 }), refusal);
      await assert.rejects(missing.flush(), refusal);
      const values = await Promise.all([zero, one, missing].map((cache) => cache.get('k')));
      assert.deepEqual(values, [0, 1, undefined]);
    });
  }

  test('writes for want of memory still serves reads and removals', async (t) => {
    const cache = await cacheOn(t, { url: redis.url, prefix: newPrefix() }, { maxEntries: 0 });
    await cache.setMany([...'ab'].map((key) => ({ key, value: 1 })));
    await onMasters(redis, 'CONFIG', 'SET', 'maxmemory', '1');
    t.after(() => onMasters(redis, 'CONFIG', 'SET', 'maxmemory', '0'));

    const writes = await Promise.allSettled([...'wxyz'].map((key) => cache.set({ key, value: 1 })));
    assert.ok(writes.every(({ reason }) => reason instanceof StoreError && /OOM/.test(reason)));
    assert.deepEqual(
      writes.map(({ reason }) => reason.key),
      [...'wxyz'],
    );
    assert.equal(await cache.getOrSet({ key: 'c', sourceFn: () => 2 }), 2);
    assert.deepEqual([await cache.get('a'), await cache.delete('b')], [1, true]);
  });
});
