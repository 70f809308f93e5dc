/* global attach, cache, errors, indexedDB */
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { useBrowser } from './harness.mjs';

const openPage = useBrowser(new URL('snapshots.page.mjs', import.meta.url));

/** A page in which run-cache has left a snapshot under each of two storage keys. */
async function afterRunCache(test) {
  const page = await openPage(test);
  await page.evaluate(async () => {
    const request = indexedDB.open('run-cache-db', 1);
    request.onupgradeneeded = () => {
      const store = request.result.createObjectStore('cache-store', { keyPath: 'id' });
      for (const id of ['run-cache-data', 'other']) {
        const entries = { key: { value: id, createdAt: 1, updatedAt: 1, ttl: 0 } };
        store.put({ id, data: JSON.stringify({ version: 1, entries }) });
      }
    };
    await new Promise((resolve) => (request.onsuccess = resolve));
    request.result.close();
  });
  return page;
}

async function reloadAndGet(page, options) {
  await page.reload();
  await page.evaluate((options) => attach('IndexedDBAdapter', options), options);
  assert.deepEqual(await page.evaluate(() => errors), []);
  return page.evaluate(() => cache.get('key'));
}

it("reads run-cache's snapshot for the same storage key, until we have our own", async (test) => {
  const page = await afterRunCache(test);
  assert.equal(await reloadAndGet(page), 'run-cache-data');
  assert.equal(await reloadAndGet(page), 'run-cache-data');
  await page.evaluate(() => cache.set({ key: 'key', value: 'ours' }).then(cache.sync));
  assert.equal(await reloadAndGet(page), 'ours');
  assert.equal(await reloadAndGet(page, { storageKey: 'other' }), 'other');
});

for (const [name, remove] of Object.entries({
  clear: () => cache.getConfig().storageAdapter.clear(),
  'the deletion of our database': async () => {
    await cache.delete('key').then(cache.sync);
    await new Promise((resolve) => {
      indexedDB.deleteDatabase('run-cache-data').onsuccess = resolve;
    });
  },
})) {
  it(`does not bring it back after ${name}`, async (test) => {
    const page = await afterRunCache(test);
    assert.equal(await reloadAndGet(page), 'run-cache-data');
    await page.evaluate(remove);
    assert.equal(await reloadAndGet(page), undefined);
  });
}

it("does not create run-cache's database", async (test) => {
  const page = await openPage(test);
  assert.equal(await reloadAndGet(page), undefined);
  await page.evaluate(() => cache.saveToStorage());
  const names = await page.evaluate(async () => (await indexedDB.databases()).map((db) => db.name));
  assert.deepEqual(names, ['run-cache-data']);
});
