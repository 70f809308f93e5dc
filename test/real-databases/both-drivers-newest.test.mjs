import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { newPath, open, start } from './sqlite-support.mjs';

/** Beside a copy of the package that finds no better-sqlite3; see run.mjs. */
const ON_NODE_SQLITE = fileURLToPath(
  new URL('../../alone/real-databases/sqlite-worker.mjs', import.meta.url),
);

test("better-sqlite3 and node:sqlite open each other's files, and share them", async (t) => {
  for (const [first, second] of [
    [undefined, ON_NODE_SQLITE],
    [ON_NODE_SQLITE, undefined],
  ]) {
    const path = newPath();
    await start(t, 'write', path, [], first).lines;
    await Promise.all([first, second].map((worker) => start(t, 'count', path, [], worker).lines));
    assert.deepEqual(await start(t, 'read', path, [], second).lines, ['theirs 200']);
    assert.equal(await (await open(t, { path })).size(), 2);
  }
});
