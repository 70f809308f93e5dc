import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { before, describe, test } from 'node:test';
import { RedisStore } from 'runcache-ts/redis';
import { storeContract } from 'runcache-ts/testing';
import { startCluster, startSingle } from './servers.mjs';
import { deployed, DRIVERS, newPrefix, onMasters } from './support.mjs';

const manual = readFileSync('docs/integrations/redis.md', 'utf8');
const rules = /^ACL SETUSER app ([^`]+)/m.exec(manual)[1].trim().split(/\s+/);
const user = { username: 'app', password: 'PASSWORD' };

for (const [topology, start] of Object.entries({ single: startSingle, cluster: startCluster })) {
  describe(`the manual's ACL on ${topology}`, () => {
    const redis = deployed(start);
    const allow = (prefix) =>
      onMasters(
        redis,
        'acl',
        'setuser',
        'app',
        ...rules.map((rule) => rule.replace('runcache', prefix)),
      );
    before(() => allow('runcache'));

    for (const version of ['ioredis 6', 'node-redis 6']) {
      test(`is enough for the contract on ${version}`, async () => {
        const isIoredisCluster = topology === 'cluster' && version.startsWith('io');
        const client = redis.connect(
          DRIVERS[version],
          isIoredisCluster ? { redisOptions: user } : user,
        );
        async function createStore() {
          const prefix = newPrefix();
          await allow(prefix);
          return new RedisStore({ client, prefix, connectTimeout: 10_000 });
        }
        for (const { run } of storeContract({ createStore })) await run();
        assert.deepEqual((await onMasters(redis, 'acl', 'log')).flat(), []);
      });
    }
  });
}
