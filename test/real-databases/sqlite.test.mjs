import assert from 'node:assert/strict';
import { copyFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { SqliteStore } from 'runcache-ts/sqlite';
import { newPath, open, query, until } from './sqlite-support.mjs';

const KILOBYTE = 'x'.repeat(1000);
const rowsOf = (path) =>
  ['cells', 'facts', 'watchers'].map((table) => query(path, `SELECT count(*) FROM ${table}`));
const found = async (cache, search) => (await cache.findKeys(search)).sort();

test('bad options are refused', () => {
  const path = 'a.db';
  for (const options of [
    undefined,
    {},
    { path: '' },
    { path: ':memory:' },
    { path, maxBytes: 0 },
    { path, maxStaleness: NaN },
    { path, busyTimeout: '1' },
    { path, ttl: 1 },
  ])
    assert.throws(() => new SqliteStore(options), { code: 'INVALID_ARGUMENT' });
});

test('the CommonJS build makes a private WAL database, with bytes as bytes', async (t) => {
  const require = createRequire(import.meta.url);
  const path = join(newPath(), 'nested', 'cache.db');
  const store = new (require('runcache-ts/sqlite').SqliteStore)({ path });
  const cache = require('runcache-ts').createCache({ store, storeTimeout: 10_000 });
  t.after(() => cache.shutdown());
  await cache.set({ key: 'a', value: Buffer.from([0, 255]) });
  for (const file of [path, `${path}-wal`]) assert.equal(statSync(file).mode & 0o777, 0o600);
  assert.equal(query(path, 'PRAGMA journal_mode'), 'wal');
  assert.deepEqual(query(path, 'SELECT body FROM cells'), Buffer.from([0, 255]));
});

test('maxBytes evicts the least recently used, and refuses what could never fit', async (t) => {
  const cache = await open(t, { path: newPath(), maxBytes: 3500 });
  for (const key of 'abc') await cache.set({ key, value: KILOBYTE });
  await cache.get('a');
  await cache.set({ key: 'd', value: KILOBYTE });
  await assert.rejects(cache.set({ key: 'a', value: KILOBYTE.repeat(4) }), {
    code: 'LIMIT_EXCEEDED',
  });
  assert.deepEqual(await found(cache, { value: KILOBYTE }), ['a', 'c', 'd']);
});

test('an evicted entry takes its dependents and its tags with it', async (t) => {
  const path = newPath();
  const cache = await open(t, { path, maxBytes: 2000 });
  await cache.set({ key: 'input', value: KILOBYTE, tags: ['one'] });
  await cache.set({ key: 'built', value: '1', tags: ['two'], dependencies: ['input'] });
  await cache.set({ key: 'new', value: KILOBYTE });
  assert.equal(await cache.size(), 1);
  assert.deepEqual(rowsOf(path), [1, 1, 0]);
});

test('a file over a lowered maxBytes shrinks, and expired rows go', async (t) => {
  const path = newPath();
  const cache = await open(t, { path });
  for (const key of 'abc') await cache.set({ key, value: KILOBYTE });
  for (let i = 0; i < 450; i++) await cache.set({ key: `${i}`, value: 'v', ttl: 200, tags: ['t'] });
  await sleep(201);
  assert.equal(await cache.size(), 3);
  await open(t, { path, maxBytes: 1500 });
  await until(() => rowsOf(path).join() === '1,1,0');
  assert.equal(await cache.get('c'), KILOBYTE);
});

test('findKeys goes by value, size, date and hits, and hits outlast the cache', async (t) => {
  const path = newPath();
  const first = await open(t, { path });
  await first.set({ key: 'object', value: { a: 1, b: { c: [2], d: 3 } } });
  await sleep(5);
  const between = Date.now() - 1;
  await first.set({ key: 'large', value: KILOBYTE });
  for (let i = 0; i < 3; i++) await first.get('large');
  await first.shutdown();

  const cache = await open(t, { path });
  assert.deepEqual(await found(cache, { value: { b: { d: 3, c: [2] }, a: 1 } }), ['object']);
  assert.deepEqual(await found(cache, { minBytes: 1000 }), ['large']);
  assert.deepEqual(await found(cache, { createdBefore: between }), ['object']);
  assert.deepEqual(await found(cache, { minHits: 3, maxHits: 3 }), ['large']);
});

test('findKeys finds bytes', async (t) => {
  const cache = await open(t, { path: newPath() });
  await cache.set({ key: 'a', value: Buffer.from([1, 2]) });
  assert.deepEqual(await found(cache, { value: Buffer.from([1, 2]) }), ['a']);
});

test('findKeys counts hits on near copies', async (t) => {
  const cache = await open(t, { path: newPath(), maxStaleness: 60_000 }, { maxEntries: 10 });
  await cache.set({ key: 'a', value: '1' });
  await cache.get('a');
  assert.deepEqual(await found(cache, { minHits: 1 }), ['a']);
});

test('a cache that falls behind the pruned log drops its near copies', async (t) => {
  const path = newPath();
  const slow = await open(t, { path, maxStaleness: 3_600_000 }, { maxEntries: 10 });
  const busy = await open(t, { path });
  await slow.set({ key: 'a', value: 'old' });
  await busy.set({ key: 'a', value: 'new' });
  for (let i = 0; i < 11_000; i++) await busy.set({ key: `key:${i % 2500}`, value: 'v' });
  assert.ok(query(path, 'SELECT count(*) FROM log') < 11_000);
  assert.equal((await busy.keys('key:*')).length, 2500);
  assert.equal(await slow.get('a'), 'old');
  // Attaching a source catches up with the log.
  await slow.set({ key: 'other', sourceFn: () => 'v' });
  assert.equal(await slow.get('a'), 'new');
});

test('hits on a near copy keep its entry in the file', async (t) => {
  const path = newPath();
  const cache = await open(t, { path, maxBytes: '5KB' }, { maxEntries: 5 });
  await cache.set({ key: 'hot', value: 100 });
  for (let i = 0; i < 20; i++) {
    await cache.set({ key: `cold${i}`, value: KILOBYTE });
    await cache.get('hot');
  }
  assert.equal(await cache.incr('hot'), 101);
});

test('resize evicts at once, and every cache drops its copies and fires EVICT', async (t) => {
  const path = newPath();
  const store = new SqliteStore({ path });
  const caches = [
    await open(t, { path }, { store, maxEntries: 10 }),
    await open(t, { path }, { maxEntries: 10 }),
  ];
  for (const key of 'abc') await caches[0].set({ key, value: KILOBYTE });
  await caches[1].getMany([...'abc']);
  const evicted = caches.map((cache) => {
    const keys = [];
    cache.on('evict', ({ key }) => keys.push(key));
    return keys;
  });
  const { entries, bytes } = await store.usage();
  assert.deepEqual([entries, Math.floor(bytes / 1000)], [3, 3]);

  await assert.rejects(store.resize('small'), { code: 'INVALID_ARGUMENT' });
  await store.resize('1.5KB');
  assert.deepEqual(await caches[0].hasMany([...'abc']), [false, false, true]);
  await until(() => evicted.every((keys) => keys.join() === 'a,b'));
  assert.deepEqual(await caches[1].hasMany([...'abc']), [false, false, true]);
  await caches[0].shutdown();
  assert.equal((await store.usage()).entries, 1);
});

for (const [name, remove] of Object.entries({
  'an invalidation': (cache) => cache.invalidateByTag('t'),
  'a pattern delete': (cache) => cache.delete('k*'),
  'a flush': (cache) => cache.flush(),
})) {
  test(`${name} of many entries gives the event loop turns`, async (t) => {
    const path = newPath();
    const cache = await open(t, { path });
    await cache.setMany(
      Array.from({ length: 5000 }, (_, i) => ({ key: `k${i}`, value: 1, tags: ['t'] })),
    );
    const left = new Set();
    const look = setInterval(() => left.add(query(path, 'SELECT entries FROM totals')), 0);
    await remove(cache).finally(() => clearInterval(look));
    assert.ok(left.size >= 3, [...left].join());
    assert.deepEqual(rowsOf(path), [0, 0, 0]);
  });
}

test('a file of format 1 opens', async (t) => {
  const path = newPath();
  copyFileSync(new URL('../fixtures/sqlite-1.db', import.meta.url), path);
  const cache = await open(t, { path });
  assert.equal(await cache.size(), 4);
  assert.deepEqual(await cache.get('bytes'), Buffer.from([0, 1, 255]));
  assert.deepEqual(await cache.get('user'), { name: 'a', since: new Date(0) });
  assert.deepEqual(await found(cache, { value: 'plain, {text}' }), ['text']);
  assert.equal(await cache.get('page'), 'built');
  await cache.invalidateByTag('users');
  assert.deepEqual((await cache.keys()).sort(), ['bytes', 'text']);
});
