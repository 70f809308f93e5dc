import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { startCluster, until } from './servers.mjs';
import { backendOn, deployed, newPrefix, onMasters, DRIVERS } from './support.mjs';

describe('an epoch that moves under the same masters', () => {
  const redis = deployed(startCluster);
  const causes = {
    'the cluster raises it': () => onMasters(redis, 'cluster', 'bumpepoch'),
    // As after a pause of this process that outlasts the key.
    'its key runs out': async (prefix) => {
      const [master] = redis.masters();
      await master.call('del', ...(await master.call('keys', `${prefix}:*:epoch`)));
    },
  };

  for (const [version, Redis] of Object.entries(DRIVERS)) {
    for (const [cause, move] of Object.entries(causes)) {
      test(`drops near copies with no error when ${cause}, on ${version}`, async (t) => {
        const prefix = newPrefix();
        const backend = backendOn(t, { client: redis.connect(Redis), prefix });
        const { told } = backend;
        await backend.catchUp();
        const { resets } = told;
        await move(prefix);
        await until(() => told.resets > resets && told.until > Date.now());
        assert.deepEqual(told.errors, []);
      });
    }
  }
});
