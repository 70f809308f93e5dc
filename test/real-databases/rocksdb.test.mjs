import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, describe, test } from 'node:test';
import RocksDB from 'rocksdb-native';
import { RocksDbStore } from 'runcache-ts/rocksdb';
import { limitFiles, outlastsIoError, succeeds } from './io-errors.mjs';
import {
  cacheOn,
  contract,
  fixture,
  holdsRelations,
  outlastReclaiming,
  survivesRestart,
  until,
  writeBriefEntries,
} from './keyv-store-helpers.mjs';

const root = mkdtempSync(join(tmpdir(), 'runcache-rocksdb-'));
after(() => rmSync(root, { recursive: true, force: true }));
const newPath = () => join(mkdtempSync(join(root, 'db-')), 'made', 'here');

async function rowsAt(path, rows = {}) {
  const db = new RocksDB(path);
  for (const [key, value] of Object.entries(rows)) await db.put(key, value);
  const found = new Map();
  for await (const { key, value } of db.iterator({})) found.set(key.toString(), value);
  await db.close();
  return found;
}

describe('the contract', () =>
  contract({ createStore: () => new RocksDbStore({ path: newPath() }) }));

test('tags and dependencies outlast a restart', (t) => {
  const path = newPath();
  return survivesRestart(t, () => new RocksDbStore({ path }));
});

test('every acknowledged write survives SIGKILL', async (t) => {
  const path = newPath();
  const script = `
    const { createCache } = require('runcache-ts');
    const { RocksDbStore } = require('runcache-ts/rocksdb');
    const cache = createCache({ store: new RocksDbStore({ path: process.argv[1] }), storeTimeout: 9000 });
    (async () => {
      for (let n = 0; ; n++) {
        await cache.set({ key: 'k' + n, value: n, tags: ['t'] });
        require('node:fs').writeSync(1, '.');
      }
    })();`;
  const child = spawn(process.execPath, ['--input-type=commonjs', '-e', script, path], {
    cwd: new URL('.', import.meta.url),
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  let count = 0;
  child.stdout.on('data', (dots) => (count += dots.length) >= 200 && child.kill('SIGKILL'));
  assert.equal((await once(child, 'close'))[1], 'SIGKILL');

  const cache = await cacheOn(t, new RocksDbStore({ path }));
  const numbers = Array.from({ length: count }, (_, n) => n);
  assert.deepEqual(await cache.getMany(numbers.map((n) => `k${n}`)), numbers);
  await cache.invalidateByTag('t');
  assert.equal(await cache.size(), 0);
});

test('reads go on through an I/O error, and writes resume after it', (t) => {
  const path = newPath();
  return outlastsIoError(t, () => new RocksDbStore({ path }));
});

test('a store that loses its directory during an I/O error stops reading old data', async (t) => {
  const path = newPath();
  t.after(() => limitFiles('unlimited'));
  const first = await cacheOn(t, new RocksDbStore({ path }), { maxEntries: 0 });
  first.on('error', () => {});
  const write = () => first.set({ key: 'other', value: 1 });
  await first.set({ key: 'k', value: 'old' });
  limitFiles(1);
  for (let tries = 0; tries < 2; tries++) await assert.rejects(write(), /cannot write/);
  limitFiles('unlimited');

  const second = await cacheOn(t, new RocksDbStore({ path }));
  await second.set({ key: 'k', value: 'new' });
  await until(() => write().catch(({ message }) => /Only one store/.test(message)), true);
  assert.equal(await first.get('k'), undefined);
  await second.shutdown();
  await until(() => succeeds(write()), true);
  assert.equal(await first.get('k'), 'new');
});

test('a second store on a directory is refused until the first closes', async (t) => {
  const path = newPath();
  const first = await cacheOn(t, new RocksDbStore({ path }));
  const second = await cacheOn(t, new RocksDbStore({ path }));
  await assert.rejects(second.set({ key: 'k', value: 1 }), /Only one store/);
  await first.shutdown();
  await second.set({ key: 'k', value: 1 });
});

test('a large value is compressed, and a large tag has no large record', async (t) => {
  const path = newPath();
  const cache = await cacheOn(t, new RocksDbStore({ path }));
  await cache.set({ key: 'large', value: 'text '.repeat(20_000) });
  await cache.setMany(
    Array.from({ length: 1000 }, (_, n) => ({ key: `${n}`, value: n, tags: ['t'] })),
  );
  await cache.shutdown();
  for (const [key, value] of await rowsAt(path)) assert.ok(value.length < 2000, key);
});

test('expired cells and watchers are freed with no read', async (t) => {
  const path = newPath();
  await outlastReclaiming(t, new RocksDbStore({ path }), async (cache) => {
    await cache.set({ key: 'kept', value: 1 });
    await writeBriefEntries(cache, 600);
  });
  assert.deepEqual([...(await rowsAt(path)).keys()], ['runcache/c/k:kept']);
});

test('format 1 is read, and a newer record is left alone', async (t) => {
  const path = newPath();
  const newer = '{"format":2}';
  await rowsAt(path, { ...fixture().rocksdb, 'runcache/c/k:newer': newer });
  const cache = await cacheOn(t, new RocksDbStore({ path }));
  await holdsRelations(cache);
  await assert.rejects(cache.set({ key: 'newer', value: 1 }), { code: 'BAD_ENTRY' });
  await cache.shutdown();
  assert.equal(String((await rowsAt(path)).get('runcache/c/k:newer')), newer);
});

test('bad options are refused', () => {
  for (const options of [undefined, {}, { path: '' }, { path: 'a\0' }, { path: 'a', size: 1 }])
    assert.throws(() => new RocksDbStore(options), { code: 'INVALID_ARGUMENT' });
});

test("a new database is its owner's alone, even in a directory that was there", async (t) => {
  const [made, given] = [newPath(), newPath()];
  mkdirSync(given, { recursive: true, mode: 0o755 });
  for (const path of [made, given]) {
    await cacheOn(t, new RocksDbStore({ path }));
    assert.equal(statSync(path).mode & 0o777, 0o700);
  }
});
