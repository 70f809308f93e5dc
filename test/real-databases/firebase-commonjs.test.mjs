import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { test } from 'node:test';
import { startFirebase } from './firebase-server.mjs';

// Firebase's CommonJS build has classes of its own, so the store must load that one too.
const require = createRequire(import.meta.url);
const { deleteApp, initializeApp } = require('firebase/app');
const { getDatabase } = require('firebase/database');
const { createCache } = require('runcache-ts');
const { FirebaseStore } = require('runcache-ts/firebase');

test('FirebaseStore works from CommonJS', async (t) => {
  const { databaseURL, stop } = await startFirebase();
  const app = initializeApp({ databaseURL }, 'commonjs');
  const store = new FirebaseStore({ database: getDatabase(app) });
  const cache = createCache({ store, maxEntries: 0, storeTimeout: '10s' });
  t.after(async () => {
    await cache.shutdown();
    await deleteApp(app);
    await stop();
  });
  await cache.set({ key: 'k', value: 1, tags: ['t'] });
  assert.deepEqual(await cache.entries(), [['k', 1]]);
  await cache.invalidateByTag('t');
  assert.equal(await cache.get('k'), undefined);
});
