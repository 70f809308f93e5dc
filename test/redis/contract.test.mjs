import { describe, test } from 'node:test';
import { RedisStore } from 'runcache-ts/redis';
import { storeContract } from 'runcache-ts/testing';
import { deployed, driversFor, newPrefix, TOPOLOGIES } from './support.mjs';

for (const [topology, start] of Object.entries(TOPOLOGIES)) {
  describe(`the store contract on ${topology}`, () => {
    const redis = deployed(start);

    for (const [version, Redis] of Object.entries(driversFor(topology))) {
      describe(version, { concurrency: 4 }, () => {
        let client;
        const createStore = () =>
          new RedisStore({
            client: (client ??= redis.connect(Redis)),
            prefix: newPrefix(),
            connectTimeout: 10_000,
          });
        for (const { name, run } of storeContract({ createStore })) test(name, run);
      });
    }
  });
}
