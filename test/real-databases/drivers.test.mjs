// What SqliteStore makes of the driver beside it, on a Node with no `node:sqlite`.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { newPath } from './sqlite-support.mjs';

function outcome(format, version) {
  const cwd = newPath();
  cpSync(new URL('node_modules/runcache-ts/dist', import.meta.url), cwd, { recursive: true });
  for (const name of ['picomatch', 'idb-keyval']) {
    const source = new URL(`../../node_modules/${name}`, import.meta.url);
    cpSync(source, join(cwd, 'node_modules', name), { recursive: true });
  }
  if (version) {
    const driver = join(cwd, 'node_modules', 'better-sqlite3');
    mkdirSync(driver);
    writeFileSync(join(driver, 'package.json'), JSON.stringify({ version }));
    writeFileSync(join(driver, 'index.js'), 'process.abort()');
  }
  const program = `Object.defineProperty(process.versions, 'node', { value: '20.0.0' });
    delete process.getBuiltinModule;
    import('./sqlite.${format}').then(({ SqliteStore }) =>
      new SqliteStore({ path: 'a.db' }).open({}).catchUp()).catch((e) => console.log(e.message))`;
  return execFileSync(process.execPath, ['-e', program], { cwd, encoding: 'utf8' });
}

for (const format of ['mjs', 'cjs']) {
  test(`without the driver, the ${format} build says what to install`, () => {
    assert.match(outcome(format), /npm install better-sqlite3@12/);
  });

  test(`the ${format} build refuses a driver that cannot work, without loading it`, () => {
    assert.match(outcome(format, '13.0.0'), /cannot use better-sqlite3 13.0.0 on Node 20/);
    assert.match(outcome(format, '9.6.0'), /better-sqlite3 9.6.0, which is older than 12/);
  });
}
