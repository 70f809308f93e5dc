import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { roundTrips, startCluster, startSingle, until } from './servers.mjs';
import { cacheOn, deployed, newPrefix, proxiedClient, DRIVERS } from './support.mjs';

const keys = Array.from({ length: 100 }, (_, index) => `key${index}`);

for (const [topology, start] of Object.entries({ single: startSingle, cluster: startCluster })) {
  describe(`round trips on ${topology}`, () => {
    const redis = deployed(start);

    for (const [version, Redis] of Object.entries(DRIVERS)) {
      test(version, async (t) => {
        const { client, proxies } = await proxiedClient(t, redis, Redis);
        // No heartbeat falls within the test.
        const options = { client, prefix: newPrefix(), maxStaleness: 600_000 };
        const writer = await cacheOn(t, options);
        const reader = await cacheOn(t, options, { maxEntries: 0 });
        await until(() => writer.setMany(keys.map((key) => ({ key, value: key }))));

        /** A request this small arrives in one chunk, so each chunk is a round trip. */
        async function trips(task) {
          const links = proxies.flatMap((proxy) => [...proxy.links]);
          for (const link of links) link.sent = [];
          for (const proxy of proxies) proxy.isRecording = true;
          await task();
          return links.flatMap((link) => link.sent).length;
        }

        assert.equal(await trips(() => writer.set({ key: 'a', value: 1, ttl: 60_000 })), 1);
        assert.equal(await trips(async () => assert.equal(await writer.get('a'), 1)), 0);
        assert.equal(await trips(async () => assert.equal(await reader.get('a'), 1)), 1);
        assert.equal(await trips(() => writer.delete('a')), 1);
        const getMany = async () => assert.deepEqual(await reader.getMany(keys), keys);
        assert.equal(await trips(getMany), proxies.length);
        const entries = keys.slice(0, 30).map((key) => ({ key, value: 1 }));
        assert.equal(await trips(() => writer.setMany(entries)), proxies.length);
      });
    }

    test('with tags', async (t) => {
      const { client, proxies } = await proxiedClient(t, redis, DRIVERS['ioredis 6']);
      const options = { client, prefix: newPrefix(), maxStaleness: 600_000 };
      const cache = await cacheOn(t, options, { maxEntries: 1, storeTimeout: 10_000 });
      const tags = ['all', 'some'];
      await cache.setMany(
        Array.from({ length: 1000 }, (_, at) => ({ key: `k${at}`, value: 1, tags })),
      );
      const calls = {
        hit: [1, async () => assert.equal(await cache.get('k1'), 1)],
        overwrite: [1, () => cache.set({ key: 'k2', value: 2, tags })],
        miss: [2, () => cache.getOrSet({ key: 'new', sourceFn: () => 3, tags })],
        invalidation: [6, async () => assert.equal(await cache.invalidateByTag('all'), true)],
      };
      for (const [name, [most, call]] of Object.entries(calls)) {
        const count = await roundTrips(proxies, call, 400);
        assert.ok(
          count >= 1 && count <= most + Number(topology === 'cluster'),
          `${name}: ${count}`,
        );
        await cache.sync();
      }
    });
  });
}
