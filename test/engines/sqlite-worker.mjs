// One process of the SQLite tests.
import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { createCache } from 'runcache-ts';
import { SqliteStore } from 'runcache-ts/sqlite';

const [job, path] = process.argv.slice(2);
const print = (line) => writeSync(1, `${line}\n`);
const NOBODY = 65_534;

// Root may write to any file. The driver is loaded first, while it can still be read.
if (job === 'unprivileged' && process.getuid() === 0) {
  new Database(':memory:').close();
  process.setuid(NOBODY);
}

const cache = createCache();
cache.on('error', () => {});
await cache.configure({ store: new SqliteStore({ path }), storeTimeout: 10_000 });

const jobs = {
  async count() {
    for (let i = 0; i < 100; i++) print(await cache.incr('n'));
  },
  async load() {
    const sourceFn = () => sleep(300, String(process.pid));
    print(await cache.getOrSet({ key: 'loaded', sourceFn }));
  },
  async fill() {
    for (let i = 0; ; i++) {
      await cache.set({ key: `key:${i}`, value: String(i).repeat(1000) });
      print(i);
    }
  },
  write: () => cache.set({ key: 'a', value: 'theirs' }),
  unprivileged: () => jobs.write(),
};

// There is no shutdown: the store must let a process end by itself.
await jobs[job]().catch((error) => print(`${error.code} ${error.message}`));
