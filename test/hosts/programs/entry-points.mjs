// Loads every entry point through `import` and `require`, and prints the files that they led to.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { ENTRY_POINTS } from '../entry-points.mjs';

const require = createRequire(import.meta.url);

for (const name of ENTRY_POINTS)
  assert.deepEqual(Object.keys(require(name)).sort(), Object.keys(await import(name)).sort());

const files = ENTRY_POINTS.flatMap((name) => [import.meta.resolve(name), require.resolve(name)]);
console.log(JSON.stringify(files));
