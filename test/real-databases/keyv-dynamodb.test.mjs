import assert from 'node:assert/strict';
import { once } from 'node:events';
import { after, test } from 'node:test';
import KeyvDynamo from '@keyv/dynamo';
import dynalite from 'dynalite';
import Keyv from 'keyv';
import { KeyvStore } from 'runcache-ts/keyv';
import { cacheOn, survivesRestart } from './keyv-store-helpers.mjs';

const server = dynalite({ createTableMs: 0 }).listen(0, '127.0.0.1');
await once(server, 'listening');
// With all of these given, the SDK looks nowhere else for its settings.
const adapter = new KeyvDynamo({
  endpoint: `http://127.0.0.1:${server.address().port}`,
  region: 'local',
  defaultsMode: 'standard',
  credentials: { accessKeyId: 'none', secretAccessKey: 'none' },
});
// The adapter makes the table, and then asks for TTLs, which dynalite lacks.
adapter.on('error', () => {});
await adapter.tableReady;
after(() => (adapter.client.destroy(), server.close()));

const keyv = new Keyv({ store: adapter });
const newStore = (prefix) => new KeyvStore({ keyv, prefix });
const open = (t, prefix) => cacheOn(t, newStore(prefix), { maxEntries: 0, storeTimeout: 30_000 });
const keysOf = (length) => Array.from({ length }, (_, id) => `user:${id}`);

test('tags and dependencies outlast a restart', (t) =>
  survivesRestart(t, () => newStore('restart')));

test('batches may be larger than DynamoDB takes, and may repeat a key', async (t) => {
  const cache = await open(t, 'batches');
  const keys = keysOf(60);
  await cache.setMany(keys.map((key) => ({ key, value: key, tags: ['all'] })));
  assert.deepEqual(await cache.getMany([keys[0], ...keys]), [keys[0], ...keys]);
  await cache.deleteMany(keys.slice(30));
  await cache.invalidateByTag('all');
  assert.deepEqual((await cache.getMany(keys)).filter(Boolean), []);
});

test('large values are not lost from an answer that DynamoDB would cut short', async (t) => {
  const cache = await open(t, 'large');
  const [keys, value] = [keysOf(8), 'x'.repeat(350_000)];
  await cache.setMany(keys.map((key) => ({ key, value })));
  assert.equal((await cache.getMany(keys)).filter((one) => one === value).length, keys.length);
});

test('no other backend is asked for over 100 keys at once, or for a key twice', async (t) => {
  const [store, batches] = [new Map(), []];
  store.getMany = async (keys) => (batches.push(keys), keys.map((key) => store.get(key)));
  const cache = await cacheOn(t, new KeyvStore({ keyv: new Keyv({ store }) }), { maxEntries: 0 });
  const keys = keysOf(600);
  await cache.setMany(keys.map((key) => ({ key, value: 1, tags: ['all'] })));
  await cache.getMany([keys[0], ...keys]);
  await cache.invalidateByTag('all');
  assert.equal(await cache.size(), 0);
  assert.ok(batches.length > 0);
  for (const batch of batches)
    assert.ok(batch.length <= 100 && new Set(batch).size === batch.length);
});
