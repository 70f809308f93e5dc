import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { it } from 'node:test';
import { createCache, MemoryStorageAdapter } from 'runcache-ts';
import { metrics } from 'runcache-ts/middleware';

function check(input) {
  const { error, status, stderr } = spawnSync('promtool', ['check', 'metrics'], { input });
  if (error) throw new Error('Could not run promtool: install it first', { cause: error });
  return { status, complaints: `${stderr}` };
}

const CLEAN = { status: 0, complaints: '' };

async function textOfBusyCache(options) {
  const recorded = metrics(options);
  const storageAdapter = new MemoryStorageAdapter();
  const cache = createCache({ maxEntries: 1, evictionPolicy: 'LRU', storageAdapter });
  cache.use(recorded);
  await cache.set({ key: 'a"}\n', value: 1 });
  await cache.set({ key: 'b', sourceFn: () => 2 });
  await cache.get('b');
  await cache.refetch('b');
  await cache.has('b');
  await cache.saveToStorage();
  await cache.loadFromStorage();
  await cache.delete('b');
  await cache.shutdown();
  return recorded.toPrometheus();
}

it('passes with every operation in it', async () => {
  const text = await textOfBusyCache();
  assert.equal(new Set(text.match(/operation="\w+"/g)).size, 9);
  assert.deepEqual(check(text), CLEAN);
});

it('passes before anything is recorded', () => {
  assert.deepEqual(check(metrics().toPrometheus()), CLEAN);
});

it('passes for two caches joined, if their prefixes differ', async () => {
  const text = await textOfBusyCache();
  assert.deepEqual(check(text + (await textOfBusyCache({ prefix: 'pages' }))), CLEAN);
  assert.notEqual(check(text + text).status, 0);
});
