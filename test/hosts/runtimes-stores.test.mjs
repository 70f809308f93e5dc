import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { storeContract } from 'runcache-ts/testing';
import { startSingle } from '../redis/servers.mjs';
import { run, scratch } from './child.mjs';
import { RUNTIMES } from './runtimes.mjs';

const NAMES = storeContract({ createStore() {} }).map(({ name }) => name);

let redis;
before(async () => (redis = await startSingle()));
after(() => redis.stop());

const PLACES = { SQLite: scratch, Redis: () => redis.url };

for (const runtime of Object.keys(RUNTIMES)) {
  describe(runtime, { concurrency: true }, () => {
    for (const [kind, placeFor] of Object.entries(PLACES)) {
      it(`passes the store contract on ${kind}`, { timeout: 240_000 }, async (test) => {
        const args = ['programs/contract.mjs', kind, placeFor(test)];
        const { lines, ...end } = await run(test, runtime, ...args);
        const results = lines.map((line) => JSON.parse(line));
        assert.deepEqual(
          results.filter(({ failure }) => failure),
          [],
        );
        assert.deepEqual(end, { exit: 0, stderr: '' });
        assert.deepEqual(results.map(({ name }) => name).sort(), NAMES.toSorted());
      });
    }
  });
}
