import { describe, test } from 'node:test';
import { RedisStore } from 'runcache-ts/redis';
import { storeContract } from 'runcache-ts/testing';
import { deployed, driversFor, newPrefix, onMasters, TOPOLOGIES } from './support.mjs';

for (const [topology, start] of Object.entries(TOPOLOGIES)) {
  describe(`the store contract on ${topology}`, () => {
    const redis = deployed(start);

    for (const [version, Redis] of Object.entries(driversFor(topology))) {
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
