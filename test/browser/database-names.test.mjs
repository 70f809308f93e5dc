/* global attach, cache, errors, indexedDB */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { it } from 'node:test';
import { useBrowser } from './harness.mjs';

const openPage = useBrowser(new URL('snapshots.page.mjs', import.meta.url));
/** Where each release keeps the snapshot whose storage key is 'shop'. */
const PLACES = JSON.parse(readFileSync(new URL('../fixtures/indexed-db-1.json', import.meta.url)));
const SNAPSHOT = JSON.stringify({ version: '1.0.0', entries: { key: { value: 'old' } } });

/** Opens a database as an application would, and leaves it open. Returns each store's keys. */
async function openDatabase({ name = 'shop', version = 1, stores = { notes: {} } } = {}) {
  const request = indexedDB.open(name, version);
  request.onupgradeneeded = () => {
    for (const [storeName, records] of Object.entries(stores)) {
      const store = request.result.createObjectStore(storeName);
      for (const [key, value] of Object.entries(records)) store.put(value, key);
    }
  };
  await new Promise((onsuccess, fail) => Object.assign(request, { onsuccess, onerror: fail }));
  const keys = {};
  for (const storeName of request.result.objectStoreNames) {
    const reading = request.result.transaction(storeName).objectStore(storeName).getAllKeys();
    await new Promise((resolve) => (reading.onsuccess = resolve));
    keys[storeName] = reading.result;
  }
  return keys;
}

const attachTo = (page) => page.evaluate(() => attach('IndexedDBAdapter', { storageKey: 'shop' }));
const save = (page) =>
  page.evaluate(() => cache.set({ key: 'key', value: 'new' }).then(cache.sync));
const clear = (page) => page.evaluate(() => cache.getConfig().storageAdapter.clear());

async function reloadAndGet(page) {
  await page.reload();
  await attachTo(page);
  assert.deepEqual(await page.evaluate(() => errors), []);
  return page.evaluate(() => cache.get('key'));
}

const useCache = (page) => attachTo(page).then(() => save(page));
const useApp = async (page) => assert.deepEqual(await page.evaluate(openDatabase), { notes: [] });

for (const [order, run] of Object.entries({
  'the application opens first': (page) => useApp(page).then(() => useCache(page)),
  'the cache opens first': (page) => useCache(page).then(() => useApp(page)),
  'both open at once': (page) => Promise.all([useCache(page), useApp(page)]),
})) {
  it(`shares a name with the application's database when ${order}`, async (test) => {
    const page = await openPage(test);
    await run(page);
    assert.equal(await reloadAndGet(page), 'new');
    await useApp(page);
  });
}

for (const [release, { database, store, key }] of Object.entries(PLACES)) {
  for (const [name, change, value] of [
    ['a save', save, 'new'],
    ['clear', clear, undefined],
  ]) {
    it(`opens the snapshot of ${release}, which is gone after ${name}`, async (test) => {
      const page = await openPage(test);
      await page.evaluate(openDatabase, {
        name: database,
        stores: { [store]: { [key]: SNAPSHOT } },
      });
      assert.equal(await reloadAndGet(page), 'old');
      await change(page);
      assert.equal(await reloadAndGet(page), value);
      await page.evaluate(() => void indexedDB.deleteDatabase('runcache-ts:shop'));
      assert.equal(await reloadAndGet(page), undefined);
      await useApp(page);
    });
  }
}

for (const [kind, stores, left] of [
  ['store', { shop: { shop: SNAPSHOT }, notes: { a: 1 } }, { notes: ['a'], shop: [] }],
  ['record', { shop: { shop: SNAPSHOT, cart: 1 } }, { shop: ['cart'] }],
  ['record under our key', { shop: { shop: { cart: 1 } } }, { shop: ['shop'] }],
]) {
  it(`leaves the application's ${kind} in the old database`, async (test) => {
    const page = await openPage(test);
    await page.evaluate(openDatabase, { stores });
    await reloadAndGet(page);
    await save(page);
    await clear(page);
    assert.deepEqual(await page.evaluate(openDatabase), left);
  });
}
