import assert from 'node:assert/strict';
import { once } from 'node:events';
import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { SqliteStore } from 'runcache-ts/sqlite';
import { outlastsIoError } from './io-errors.mjs';
import { directory, execute, newPath, open, query, start, until } from './sqlite-support.mjs';

const write = (cache) => cache.set({ key: 'a', value: 'mine' });

async function makeOurs(t, path) {
  const cache = await open(t, { path });
  await write(cache);
  await cache.shutdown();
}

async function assertKept(t, path, acknowledged) {
  assert.ok(acknowledged.length > 0);
  const cache = await open(t, { path });
  for (const i of acknowledged) assert.equal(await cache.get(`key:${i}`), i.repeat(1000));
  assert.equal(query(path, 'PRAGMA integrity_check'), 'ok');
  await write(cache);
}

test('processes that create one file at once share a counter', async (t) => {
  const path = newPath();
  const lines = await Promise.all([1, 2, 3, 4].map(() => start(t, 'count', path).lines));
  const expected = Array.from({ length: 400 }, (_, i) => String(i + 1));
  assert.deepEqual(
    lines.flat().sort((a, b) => a - b),
    expected,
  );
});

test('of processes that miss at once, one loads', async (t) => {
  const path = newPath();
  const workers = [1, 2, 3].map(() => start(t, 'load', path));
  const values = (await Promise.all(workers.map(({ lines }) => lines))).flat();
  assert.equal(new Set(values).size, 1);
  assert.ok(workers.some(({ child }) => String(child.pid) === values[0]));
});

test("a near copy does not outlast another process's write by maxStaleness", async (t) => {
  const path = newPath();
  const cache = await open(t, { path, maxStaleness: 50 }, { maxEntries: 10 });
  await write(cache);
  await start(t, 'write', path).lines;
  await sleep(51);
  assert.equal(await cache.get('a'), 'theirs');
});

test('acknowledged writes survive SIGKILL', async (t) => {
  const path = newPath();
  const { child, lines } = start(t, 'fill', path);
  await once(child.stdout, 'data');
  await sleep(150);
  child.kill('SIGKILL');
  await assertKept(t, path, await lines);
});

test('a disk that takes no more fails the write, and keeps the earlier ones', async (t) => {
  const path = newPath();
  const lines = await start(t, 'fill', path, ['sh', '-c', 'ulimit -f 2000; exec "$@"', 'sh']).lines;
  assert.match(lines.pop(), /^STORE_FAILED .*full/);
  await assertKept(t, path, lines);
});

test('reads go on through an I/O error, and writes resume after it', (t) => {
  const path = newPath();
  return outlastsIoError(t, () => new SqliteStore({ path }));
});

const BAD_FILES = {
  text: [/not a SQLite database/, (_, path) => writeFileSync(path, 'notes\n'.repeat(500))],
  'one-byte': [/not a SQLite database/, (_, path) => writeFileSync(path, 'x')],
  foreign: [/another application/, (_, path) => execute(path, 'CREATE TABLE cells (a)').close()],
  newer: [
    /format 2.*newer/,
    (t, path) => makeOurs(t, path).then(() => execute(path, 'PRAGMA user_version = 2').close()),
  ],
  truncated: [/is corrupt/, damaged((bytes) => bytes.subarray(0, 6000))],
  overwritten: [/is corrupt/, damaged((bytes) => bytes.fill(0xab, 4096))],
};

function damaged(damage) {
  return async (t, path) => {
    await makeOurs(t, path);
    writeFileSync(path, damage(readFileSync(path)));
  };
}

for (const [kind, [message, make]] of Object.entries(BAD_FILES)) {
  test(`a ${kind} file is refused and left as it is, and can be replaced`, async (t) => {
    const path = newPath();
    await make(t, path);
    const before = readFileSync(path);
    const cache = await open(t, { path });
    await assert.rejects(write(cache), { code: 'STORE_FAILED', message });
    assert.deepEqual(readFileSync(path), before);
    rmSync(path);
    await write(cache);
  });
}

test('a read-only file is refused and left as it is', async (t) => {
  const path = newPath();
  await makeOurs(t, path);
  chmodSync(directory, 0o755);
  chmodSync(path, 0o444);
  const before = readFileSync(path);
  assert.match((await start(t, 'unprivileged', path).lines)[0], /^STORE_FAILED .*read-only/);
  assert.deepEqual(readFileSync(path), before);
});

test('a held lock fails writes after busyTimeout, and no reads', async (t) => {
  const path = newPath();
  const cache = await open(t, { path, busyTimeout: 20 });
  await write(cache);
  const other = execute(path, 'BEGIN IMMEDIATE');
  await assert.rejects(write(cache), /busyTimeout/);
  assert.equal(await cache.get('a'), 'mine');
  other.close();
  await write(cache);
});

test('a process that only reads never waits for a lock', async (t) => {
  const path = newPath();
  const cache = await open(t, { path, busyTimeout: 3_600_000 });
  await write(cache);
  const other = execute(path, 'BEGIN IMMEDIATE');
  await cache.get('a');
  // Past its upkeep, which would never return.
  await sleep(1500);
  other.close();
  await until(() => query(path, 'SELECT hits FROM facts') === 1);
});

for (const job of ['fillThenRemove', 'crowdThenRemove']) {
  test(`removals work on a disk that is really full: ${job}`, async (t) => {
    const disk = newPath();
    mkdirSync(disk);
    const mount = `mount -t tmpfs -o size=12m none "$0" && exec "$@"`;
    const { lines } = start(t, job, join(disk, 'cache.db'), [
      'unshare',
      '-rm',
      'sh',
      '-c',
      mount,
      disk,
    ]);
    const [refusal, ...rest] = await lines;
    assert.match(refusal, /is on a full disk/);
    assert.deepEqual(rest, ['removed true,true', 'left 0', 'stored true']);
  });
}
