// Reads the released fixture, then writes what the test reads back on another runtime.
import assert from 'node:assert/strict';
import process from 'node:process';
import { createCache } from 'runcache-ts';
import { CHAINS, FIXTURE, load, VALUES } from './codec-samples.mjs';

const written = {};
for (const [name, chain] of Object.entries(CHAINS)) {
  assert.deepEqual(await load(FIXTURE[name], chain), VALUES, `the fixture, ${name}`);

  const storageAdapter = { load: () => null, save: (text) => void (written[name] = text) };
  const cache = createCache({ storageAdapter });
  for (const middleware of chain()) cache.use(middleware);
  for (const [key, value] of Object.entries(VALUES)) await cache.set({ key, value });
  await cache.saveToStorage();
  assert.deepEqual(await load(written[name], chain), VALUES, `a round trip, ${name}`);
}
process.stdout.write(JSON.stringify(written));
