import assert from 'node:assert/strict';
import { after, describe, test } from 'node:test';
import KeyvMemcache from '@keyv/memcache';
import KeyvMysql from '@keyv/mysql';
import { createKeyv } from '@keyv/redis';
import Keyv from 'keyv';
import { KeyvStore } from 'runcache-ts/keyv';
import { apart, cacheOn, contract } from './keyv-store-helpers.mjs';
import { startMariaDb, startMemcached, startRedis } from './servers.mjs';

const [memcached, mariaDb, redis] = [
  await startMemcached(),
  await startMariaDb(),
  await startRedis(),
];
const backends = {
  memcached: new Keyv(new KeyvMemcache(memcached.address, { timeout: 10, logger: { log() {} } })),
  MariaDB: new Keyv(new KeyvMysql({ uri: mariaDb.uri, iterationLimit: 500 })),
  Redis: createKeyv(`redis://${redis.address}`),
};
// Keyv's own column holds 64 KB, and the contract has larger values.
const roomy = new Keyv(new KeyvMysql({ uri: mariaDb.uri, table: 'roomy', iterationLimit: 500 }));
await roomy.store.query('ALTER TABLE roomy MODIFY value LONGTEXT');
after(async () => {
  backends.memcached.store.client.close();
  await Promise.all([backends.MariaDB.disconnect(), backends.Redis.disconnect()]);
  await Promise.all([memcached, mariaDb, redis].map(({ stop }) => stop()));
});

let prefixes = 0;
function maker(keyv) {
  const prefix = `p${prefixes++}`;
  return () => new KeyvStore({ keyv, prefix });
}

for (const [name, keyv] of Object.entries(backends)) {
  describe(name, () => {
    const listing = name !== 'memcached';
    const createStore = () => apart(maker(name === 'MariaDB' ? roomy : keyv));
    contract({ notices: false, atomicity: false, listing, createStore });

    test("a tag takes more entries than would fit in one of the backend's rows", async (t) => {
      const cache = await cacheOn(t, maker(keyv)(), { maxEntries: 0 });
      const keys = Array.from({ length: 600 }, (_, at) => String(at).padEnd(2000, '.'));
      await cache.setMany(keys.map((key) => ({ key, value: 1, tags: ['t'] })));
      await cache.invalidateByTag('t');
      assert.equal(cache.getStats().deletes, keys.length);
    });

    test('a TTL over 30 days holds', async (t) => {
      const cache = await cacheOn(t, maker(keyv)(), { maxEntries: 0 });
      for (const ttl of ['30d', '90d']) {
        await cache.set({ key: ttl, value: 1, ttl, tags: ['t'] });
        assert.equal(await cache.get(ttl), 1);
      }
    });
  });
}

test('values too large for memcached fail their own calls, buffered or not', async (t) => {
  const entries = [...'abcd'].map((key) => ({ key, value: 'x'.repeat(1_100_000) }));
  const cache = await cacheOn(t, maker(backends.memcached)(), { maxEntries: 0 });
  await cache.set({ key: 'other', value: 1 });
  for (const entry of entries) await assert.rejects(cache.set(entry), /too large/i);
  assert.equal(await cache.get('other'), 1);
  await cache.set({ key: 'a', value: 'old' });

  await cache.configure({ writeBehind: '1 h' });
  await cache.setMany(entries);
  await cache.invalidateByTag('t');
  await assert.rejects(cache.sync(), /too large/i);
  await assert.rejects(cache.sync(), /now dropped/);
  await cache.sync();
  assert.equal(await cache.get('a'), undefined);
});
