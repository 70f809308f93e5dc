import { describe, test } from 'node:test';
import { RedisStore } from 'runcache-ts/redis';
import { storeContract } from 'runcache-ts/testing';
import { RELEASES } from './drivers.mjs';
import { deployed, driversFor, newPrefix, onMasters, TOPOLOGIES } from './support.mjs';

/** node-redis 5.0 lacks the most of what the store uses in later releases. */
const { Redis: firstNodeRedis } = RELEASES.find(({ name }) => name === 'redis 5.0.0');

for (const [topology, start] of Object.entries(TOPOLOGIES)) {
  describe(`the store contract on ${topology}`, () => {
    const redis = deployed(start);

    const drivers = Object.entries(driversFor(topology));
    if (topology !== 'sentinel') drivers.push(['node-redis 5.0', firstNodeRedis]);

    for (const [version, Redis] of drivers) {
      describe(version, { concurrency: 4 }, () => {
        let client;
        function createStore() {
          const prefix = newPrefix();
          const options = { client: (client ??= redis.connect(Redis)), prefix };
          return {
            store: new RedisStore({ ...options, connectTimeout: 10_000 }),
            rows: async () => (await onMasters(redis, 'keys', `${prefix}:{[kt]:*`)).flat(),
            evict: (row) => client.del(row),
          };
        }
        for (const { name, run } of storeContract({ createStore })) test(name, run);
      });
    }
  });
}
