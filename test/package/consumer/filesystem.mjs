import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import * as esm from 'runcache-ts';

const cjs = createRequire(import.meta.url)('runcache-ts');

async function roundTrip(writer, reader, filePath) {
  const open = ({ createCache, FilesystemAdapter }) =>
    createCache({ storageAdapter: new FilesystemAdapter({ filePath }) });
  const value = new Map([[filePath, new Date(0)]]);

  const first = open(writer);
  await first.set({ key: 'key', value });
  await first.shutdown();
  assert.ok(existsSync(`${filePath}/run-cache-data.json`));
  assert.deepEqual(await open(reader).get('key'), value);
}

await roundTrip(esm, cjs, 'from-esm');
await roundTrip(cjs, esm, 'from-cjs');

// As on Node before 20.16.
delete process.getBuiltinModule;
await roundTrip(esm, cjs, 'from-early-node');

console.log('done');
