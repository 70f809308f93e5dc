import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { StoreError } from 'runcache-ts';
import { until } from './servers.mjs';
import { backendOn, cacheOn, deployed, newPrefix, onMasters, put } from './support.mjs';
import { driversFor, KEYS, TOPOLOGIES, VERSIONS } from './support.mjs';

const BOUND = 400;

for (const [topology, start] of Object.entries(TOPOLOGIES)) {
  describe(`outages on ${topology}`, () => {
    const redis = deployed(start);

    /** A cache on each driver, all with near copies of keys on every master. */
    async function warmFleet(t) {
      const prefix = newPrefix();
      const caches = [];
      for (const Redis of Object.values(driversFor(topology))) {
        const options = { client: redis.connect(Redis), prefix, maxStaleness: BOUND };
        caches.push(await cacheOn(t, options, { storeTimeout: 300 }));
      }
      await converges(caches, 'old');
      return caches;
    }

    const allAre = async (cache, value) => (await cache.getMany(KEYS)).every((is) => is === value);

    async function converges(caches, value) {
      await until(() => caches[0].setMany(KEYS.map((key) => ({ key, value }))));
      for (const cache of caches) await until(() => allAre(cache, value));
    }

    test('a restart leaves no near copy, and the fleet recovers', async (t) => {
      const caches = await warmFleet(t);
      await redis.restart();
      for (const cache of caches) assert.ok(await allAre(cache, undefined));
      await converges(caches, 'new');
      await converges(caches.toReversed(), 'newer');
    });

    test('a frozen server fails writes, misses reads and lets sources answer', async (t) => {
      const caches = await warmFleet(t);
      t.after(redis.thaw);
      redis.freeze();
      await sleep(BOUND);
      for (const cache of caches) {
        assert.ok(await allAre(cache, undefined));
        await assert.rejects(cache.set({ key: 'other', value: 1 }), StoreError);
        assert.equal(await cache.getOrSet({ key: 'cold', sourceFn: () => 'loaded' }), 'loaded');
      }
      redis.thaw();
      await converges(caches, 'new');
    });

    test("another client's FLUSHALL is noticed within the bound", async (t) => {
      const caches = await warmFleet(t);
      await onMasters(redis, 'flushall');
      await sleep(BOUND);
      for (const cache of caches) assert.ok(await allAre(cache, undefined));
    });

    test('SCRIPT FLUSH fails no call', async (t) => {
      const [cache] = await warmFleet(t);
      await cache.incr('count');
      await onMasters(redis, 'script', 'flush');
      assert.equal(await cache.incr('count'), 2);
    });

    if (topology === 'single') return;
    for (const crash of [false, true]) {
      test(`the fleet follows a ${crash ? 'crashed' : 'live'} master's failover`, async (t) => {
        const caches = await warmFleet(t);
        const prefix = newPrefix();
        const backends = Object.values(driversFor(topology)).map((Redis) =>
          backendOn(t, { client: redis.connect(Redis), prefix, maxStaleness: BOUND }),
        );
        await Promise.all(backends.map((backend) => backend.catchUp()));
        const resets = backends.map(({ told }) => told.resets);

        await redis.failover({ crash });
        const newcomer = backendOn(t, { client: redis.connect(VERSIONS['ioredis 5']), prefix });
        for (const [index, backend] of backends.entries()) {
          const { told } = backend;
          await until(() => told.resets > resets[index] && told.until > Date.now());
          // Well before Sentinel gets round to demoting the old primary.
          const isOnNewMasters = async () => {
            const version = newPrefix();
            await Promise.all(KEYS.map((key) => backend.apply(key, put({ version }))));
            return (await newcomer.read(KEYS, 'head')).every((cell) => cell.version === version);
          };
          await until(isOnNewMasters, 'writes to reach the new master', 5000);
        }
        await converges(caches, 'new');
      });
    }
  });
}
