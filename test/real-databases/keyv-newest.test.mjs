import assert from 'node:assert/strict';
import { after, describe, test } from 'node:test';
import { createKeyv } from '@keyv/redis';
import Keyv from 'keyv';
import { createCache } from 'runcache-ts';
import { KeyvAdapter, KeyvStore } from 'runcache-ts/keyv';
import { apart, cacheOn, contract, evictable } from './keyv-store-helpers.mjs';
import { startRedis } from './servers.mjs';

const redis = await startRedis();
const onRedis = createKeyv(`redis://${redis.address}`);
after(() => onRedis.disconnect().then(redis.stop));
const weak = { notices: false, atomicity: false };
let prefixes = 0;

describe('KeyvStore on Keyv 6', () => {
  describe('in a Map, with a namespace', () =>
    contract({
      ...weak,
      createStore() {
        const rows = new Map();
        const keyv = new Keyv({ store: rows, namespace: 'app' });
        return evictable(
          apart(() => new KeyvStore({ keyv })),
          rows,
        );
      },
    }));

  describe('on Redis', () =>
    contract({
      ...weak,
      createStore() {
        const prefix = `p${prefixes++}`;
        return apart(() => new KeyvStore({ keyv: onRedis, prefix }));
      },
    }));

  const shared = new Map();
  for (const [place, make] of Object.entries({
    'its own memory': (namespace) => new Keyv({ namespace }),
    'a shared Map': (namespace) => new Keyv({ store: shared, namespace }),
    Redis: (namespace) => createKeyv(`redis://${redis.address}`, { namespace }),
  })) {
    test(`a namespace in ${place} lists and flushes only its own entries`, async (t) => {
      const keyvs = [make('shop'), make('shop2')];
      const open = (keyv) => cacheOn(t, new KeyvStore({ keyv }), { maxEntries: 0 });
      const [own, other] = await Promise.all(keyvs.map(open));
      t.after(() => Promise.all(keyvs.map((keyv) => keyv.disconnect())));
      await own.setMany(['a', 'both'].map((key) => ({ key, value: 1 })));
      await other.setMany(['b', 'both'].map((key) => ({ key, value: 2 })));
      assert.deepEqual((await own.keys()).sort(), ['a', 'both']);
      await own.flush();
      assert.equal(await own.size(), 0);
      assert.deepEqual(await other.getMany(['b', 'both']), [2, 2]);
    });
  }

  test('a Keyv whose adapter another namespace has taken refuses to flush', async (t) => {
    const keyv = new Keyv({ store: new Map(), namespace: 'one' });
    new Keyv({ store: keyv.store, namespace: 'two' });
    const cache = await cacheOn(t, new KeyvStore({ keyv }));
    await assert.rejects(cache.flush(), { code: 'UNSUPPORTED', message: /shares its adapter/ });
  });

  test('an older adapter gets a TTL, and is refused a flush if it cannot list', async (t) => {
    const [rows, ttls] = [new Map(), []];
    const keyv = new Keyv({
      get: async (key) => rows.get(key),
      set: async (key, value, ttl) => void (ttls.push(ttl), rows.set(key, value)),
      delete: async (key) => rows.delete(key),
      clear: async () => rows.clear(),
    });
    const cache = await cacheOn(t, new KeyvStore({ keyv }), { maxEntries: 0 });
    await cache.set({ key: 'k', value: 1, ttl: 60_000 });
    assert.deepEqual(
      ttls.map((ttl) => Math.round(ttl / 10_000)),
      [6],
    );
    await assert.rejects(cache.flush(), { code: 'UNSUPPORTED' });
  });
});

describe('KeyvAdapter on Keyv 6', () => {
  const keyvOn = (cache, namespace) => new Keyv({ store: new KeyvAdapter({ cache }), namespace });

  test('clear and iterator keep to their namespace', async () => {
    const cache = createCache();
    await cache.set({ key: 'own', value: 1 });
    const all = [undefined, 'a', '*', 'a:b'].map((namespace) => keyvOn(cache, namespace));
    for (const keyv of all) await keyv.set('k', 1);
    for (const [at, keyv] of all.entries()) {
      assert.deepEqual(await Array.fromAsync(keyv.iterator()), [['k', 1]]);
      await keyv.clear();
      assert.equal(await cache.size(), all.length - at);
    }
  });

  test('batches answer for each key, and TTLs reach the cache', async () => {
    const cache = createCache();
    const keyv = keyvOn(cache);
    const entries = [
      { key: 'a', value: 1, ttl: 60_000 },
      { key: 'b*', value: 2 },
    ];
    assert.deepEqual(await keyv.setMany(entries), [true, true]);
    assert.equal(Math.round((await cache.getTtl('keyv::a')) / 1000), 60);
    assert.deepEqual(await keyv.hasMany(['a', 'b*', 'bc']), [true, true, false]);
    assert.deepEqual(await keyv.deleteMany(['a', 'bc']), [true, false]);
    assert.deepEqual(await keyv.getMany(['a', 'b*']), [undefined, 2]);
  });
});
