// One process of the SQLite tests.
import assert from 'node:assert/strict';
import { writeFileSync, writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { createCache } from 'runcache-ts';
import { SqliteStore } from 'runcache-ts/sqlite';

const [job, path] = process.argv.slice(2);
const print = (line) => writeSync(1, `${line}\n`);
const NOBODY = 65_534;

// Root may write to any file. The driver is loaded first, while it can still be read.
if (job === 'unprivileged' && process.getuid() === 0) {
  await new SqliteStore({ path }).open({}).start();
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
  async fillThenRemove(crowd) {
    const value = 'x'.repeat(2000);
    const write = (i) => cache.set({ key: `key:${i}`, value, tags: [i % 2 ? 'odd' : 'even'] });
    try {
      for (let i = 0; ; i++) {
        if (i === 300) crowd?.();
        await write(i);
      }
    } catch (error) {
      print(error.message);
    }
    print(`removed ${[await cache.delete('key:0'), await cache.invalidateByTag('odd')]}`);
    await cache.flush();
    print(`left ${await cache.size()}`);
    print(`stored ${await write(0)}`);
  },
  /** It is another program that fills the disk. */
  crowdThenRemove: () =>
    jobs.fillThenRemove(() =>
      assert.throws(() => writeFileSync(`${path}.other`, Buffer.alloc(2e7))),
    ),
  read: async () => print((await cache.getMany(['a', 'n'])).join(' ')),
  write: () => cache.set({ key: 'a', value: 'theirs' }),
  unprivileged: () => jobs.write(),
};

// There is no shutdown: the store must let a process end by itself.
await jobs[job]().catch((error) => print(`${error.code} ${error.message}`));
