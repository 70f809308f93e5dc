import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { createCache } from 'runcache-ts';
import { SqliteStore } from 'runcache-ts/sqlite';

/** The store's own driver: two copies of SQLite in one process do not see each other's locks. */
const Database = process.env.WITHOUT_PEERS
  ? (await import('node:sqlite')).DatabaseSync
  : (await import('better-sqlite3')).default;

const WORKER = fileURLToPath(new URL('sqlite-worker.mjs', import.meta.url));
export const directory = mkdtempSync(join(tmpdir(), 'runcache-sqlite-'));
process.on('exit', () => rmSync(directory, { recursive: true, force: true }));

let files = 0;
export const newPath = () => join(directory, `${files++}.db`);

/** A cache that lasts for the test. It has no near copies unless it is given `maxEntries`. */
export async function open(t, options, config) {
  const cache = createCache();
  cache.on('error', ({ error }) => t.diagnostic(error.message));
  t.after(() => cache.shutdown());
  const store = new SqliteStore(options);
  await cache.configure({ store, maxEntries: 0, storeTimeout: 10_000, ...config });
  return cache;
}

/** The first value that a statement gives, on a connection of its own. */
export function query(path, sql) {
  const db = new Database(path);
  try {
    const [value] = Object.values(db.prepare(sql).all()[0] ?? {});
    return value instanceof Uint8Array ? Buffer.from(value) : value;
  } finally {
    db.close();
  }
}

/** Starts a job of sqlite-worker.mjs. `lines` resolves to what it printed, once it has ended. */
export function start(t, job, path, launcher = [], worker = WORKER) {
  const [command, ...args] = [...launcher, process.execPath, worker, job, path];
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  t.after(() => child.kill('SIGKILL'));
  let output = '';
  child.stdout.on('data', (text) => (output += text));
  return { child, lines: once(child, 'close').then(() => output.trim().split('\n')) };
}

/** Makes a change on a connection of its own, which it returns. */
export function execute(path, sql) {
  const db = new Database(path);
  db.exec(sql);
  return db;
}

export async function until(condition) {
  const deadline = Date.now() + 10_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`Still false: ${condition}`);
    await sleep(10);
  }
}
