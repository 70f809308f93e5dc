import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { createCache as createManager } from 'cache-manager';
import Keyv from 'keyv';
import { createCache } from 'runcache-ts';
import { KeyvAdapter } from 'runcache-ts/keyv';

const keyvOn = (cache, options) => new Keyv({ store: new KeyvAdapter({ cache }), ...options });

test('@keyv/test-suite passes', (t) => {
  const vitest = ['node_modules/vitest/vitest.mjs', 'run', 'keyv-adapter.spec', '--reporter=json'];
  const options = { cwd: new URL('.', import.meta.url), encoding: 'utf8' };
  const { status, stdout, stderr } = spawnSync(process.execPath, vitest, options);
  assert.equal(status, 0, stdout + stderr);
  const { numPassedTests, numTotalTests } = JSON.parse(stdout);
  assert.ok(numPassedTests > 0 && numPassedTests === numTotalTests);
  t.diagnostic(`${numPassedTests} tests`);
});

test('keys are literal', async () => {
  const keyv = keyvOn(createCache());
  await keyv.set('ab', 1);
  assert.deepEqual([await keyv.get('a*'), await keyv.delete('a*')], [undefined, false]);
  await keyv.set('a*', 2);
  assert.deepEqual(await keyv.get(['ab', 'a*']), [1, 2]);
});

for (const useKeyPrefix of [true, false]) {
  test(`clear keeps to its namespace, with useKeyPrefix: ${useKeyPrefix}`, async () => {
    const cache = createCache();
    await cache.set({ key: 'a:own', value: 1 });
    const all = ['a', '*', 'a:b'].map((namespace) => keyvOn(cache, { namespace, useKeyPrefix }));
    for (const keyv of all) await keyv.set('k', 1);
    await all[0].clear();
    await all[1].clear();
    assert.deepEqual(await Promise.all(all.map((keyv) => keyv.get('k'))), [
      undefined,
      undefined,
      1,
    ]);
    assert.equal(await cache.get('a:own'), 1);
  });
}

test('cache-manager reads, writes, wraps and clears', async () => {
  const cache = createCache();
  const manager = createManager({ stores: [keyvOn(cache)] });
  await manager.set('k', { n: 1 }, 60_000);
  assert.deepEqual(await manager.mget(['k', 'none']), [{ n: 1 }, undefined]);
  assert.equal((await cache.inspect('keyv:keyv:keyv:k')).ttl, 60_000);
  let runs = 0;
  for (let call = 0; call < 2; call++) assert.equal(await manager.wrap('w', () => ++runs), 1);
  await manager.del('k');
  assert.equal(await cache.size(), 1);
  await manager.clear();
  assert.equal(await cache.size(), 0);
});

test('anything but a cache is refused', () => {
  assert.throws(() => new KeyvAdapter({ cache: new Map() }), { code: 'INVALID_ARGUMENT' });
});
