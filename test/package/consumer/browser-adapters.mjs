import assert from 'node:assert/strict';
import * as runcache from 'runcache-ts';

// Later versions of Node have these too.
delete globalThis.localStorage;
delete globalThis.sessionStorage;

for (const name of ['LocalStorageAdapter', 'SessionStorageAdapter', 'IndexedDBAdapter']) {
  const storageAdapter = new runcache[name]({ autoLoadOnInit: false });
  const cache = runcache.createCache({ storageAdapter });
  const expected = { code: 'STORAGE_FAILED', message: /works only in a browser/ };
  await assert.rejects(cache.loadFromStorage(), expected);
  await assert.rejects(cache.saveToStorage(), expected);
  await assert.rejects(storageAdapter.clear(), expected);
  await cache.configure({ storageAdapter: undefined });
}

console.log('done');
