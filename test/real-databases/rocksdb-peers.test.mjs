import assert from 'node:assert/strict';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { cacheOn } from './keyv-store-helpers.mjs';

// A copy of the package with no peer beside it.
const root = mkdtempSync(join(tmpdir(), 'runcache-peers-'));
after(() => rmSync(root, { recursive: true, force: true }));
cpSync(new URL('node_modules/runcache-ts/dist', import.meta.url), root, { recursive: true });
const require = createRequire(join(root, 'index.cjs'));

for (const [peer, entry, name, options] of [
  ['rocksdb-native', 'rocksdb', 'RocksDbStore', { path: join(root, 'db') }],
  ['firebase', 'firebase', 'FirebaseStore', { database: { type: 'database' } }],
]) {
  test(`${name} says to install ${peer}`, async (t) => {
    const cache = await cacheOn(t, new (require(`./${entry}.cjs`)[name])(options));
    const message = new RegExp(`npm install ${peer}`);
    await assert.rejects(cache.set({ key: 'k', value: 1 }), { code: 'UNSUPPORTED', message });
  });
}
