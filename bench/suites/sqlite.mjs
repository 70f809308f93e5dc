// The driver is the one that `npm run test:stores` compiles.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { cpSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { fill, makeKeys, uniform, VALUE } from '../data.mjs';
import { CHECKOUT } from '../harness/build.mjs';
import { timePerCall } from '../harness/measure.mjs';

const BARE = 'bare statement';
const MEGABYTE = 1e6;
const TAGS = Array.from({ length: 50 }, (_, index) => ['all', `group:${index}`]);

const DATABASES = new URL('../../test/real-databases/', import.meta.url);

function loadEngine() {
  try {
    return createRequire(DATABASES)('better-sqlite3');
  } catch (cause) {
    throw new Error('Run `npm run test:stores -- sqlite` first, for better-sqlite3', { cause });
  }
}

/** Runs a copy of the build, with links to the packages that it needs. */
function openCache(path, limits = { maxEntries: 0 }) {
  const home = dirname(path);
  cpSync(join(CHECKOUT, 'dist'), join(home, 'dist'), { recursive: true });
  symlinkSync(join(CHECKOUT, 'node_modules'), join(home, 'node_modules'));
  symlinkSync(new URL('node_modules', DATABASES), join(home, 'dist', 'node_modules'));
  const require = createRequire(path);
  const { SqliteStore } = require('./dist/sqlite.cjs');
  const store = new SqliteStore({ path });
  const cache = require('./dist/index.cjs').createCache({ store, ...limits });
  return {
    cache,
    get: (key) => cache.get(key),
    set: (key, value, tags) => cache.set({ key, value, tags }),
  };
}

function openBare(path, Database) {
  const db = new Database(path).exec(`
    PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
    CREATE TABLE entries (key TEXT PRIMARY KEY, value TEXT)`);
  const select = db.prepare('SELECT value FROM entries WHERE key = ?').pluck();
  const replace = db.prepare('INSERT OR REPLACE INTO entries VALUES (?, ?)');
  return { get: (key) => select.get(key), set: (key, value) => replace.run(key, value) };
}

const onFile = (sample) => (name, options) => {
  const directory = mkdtempSync(join(tmpdir(), 'runcache-bench-'));
  process.on('exit', () => rmSync(directory, { recursive: true, force: true }));
  const Database = loadEngine();
  const path = join(directory, 'cache.db');
  const open = (limits) => (name === BARE ? openBare(path, Database) : openCache(path, limits));
  return sample(open, name, options);
};

const microseconds = async (call) => (await timePerCall(call, { restore: nextTurn })) / 1000;

const tagsOf = (key) => TAGS[key.split(':')[1] % TAGS.length];

const timed = (title, target, callOf, isTagged) => ({
  title,
  unit: 'µs',
  target,
  rounds: 3,
  contenders: ['runcache-ts', BARE],
  sample: onFile(async (open, _name, { entries }) => {
    const store = open();
    const keys = makeKeys(entries);
    await fill((key, value) => store.set(key, value, isTagged ? tagsOf(key) : undefined), keys);
    assert.equal(await store.get(keys.at(-1)), VALUE);
    return microseconds(callOf(store, uniform(keys)));
  }),
});

async function search(open, name) {
  const { cache, set } = open();
  const keys = makeKeys(name === 'runcache-ts' ? 100_000 : 10_000);
  for (const key of keys) await set(key, `value of ${key}`);
  const keyAt = uniform(keys);
  const find = (i) => cache.findKeys({ value: `value of ${keyAt(i)}` });
  assert.deepEqual(await find(0), [keyAt(0)]);
  return microseconds(find);
}

async function longestStall(open, name) {
  if (name === 'limit') return 50;
  const { cache } = open({ maxEntries: 100 });
  const keys = makeKeys(100_000);
  for (let start = 0; start < keys.length; start += 1000) {
    await cache.setMany(
      keys.slice(start, start + 1000).map((key) => ({ key, value: VALUE, tags: ['all'] })),
    );
  }
  globalThis.gc();
  let [last, longest] = [performance.now(), 0];
  const probe = setInterval(() => {
    longest = Math.max(longest, performance.now() - last);
    last = performance.now();
  }, 1);
  await cache.invalidateByTag('all');
  clearInterval(probe);
  assert.equal(await cache.size(), 0);
  return longest;
}

async function peakMemory(open, name) {
  if (name === 'limit') return 200;
  const { get, set } = open({ maxBytes: 4 * MEGABYTE });
  const keys = makeKeys(10_000);
  const filler = randomBytes(50_000).toString('hex');
  for (const key of keys) await set(key, key + filler);
  for (const key of keys) assert.ok((await get(key)).startsWith(key));
  return (process.resourceUsage().maxRSS * 1024) / MEGABYTE;
}

const compared = (title, unit, target, baseline, sample) => ({
  title,
  unit,
  target,
  baseline,
  rounds: 1,
  contenders: ['runcache-ts', baseline],
  sample: onFile(sample),
});

export default {
  title: ({ entries }) => `On SQLite, ${entries.toLocaleString('en-US')} entries`,
  subject: 'runcache-ts',
  baseline: BARE,
  workloads: {
    'sqlite-read': timed(
      'read, with no near copy',
      2.5,
      ({ get }, keyAt) =>
        (i) =>
          get(keyAt(i)),
    ),
    'sqlite-write': timed(
      'write',
      3,
      ({ set }, keyAt) =>
        (i) =>
          set(keyAt(i), VALUE + (i % 10)),
    ),
    'sqlite-tagged-write': timed(
      'write with two tags',
      4,
      ({ set }, keyAt) =>
        (i) =>
          set(keyAt(i), VALUE + (i % 10), tagsOf(keyAt(i))),
      true,
    ),
    'sqlite-tag-stall': compared(
      'longest stall, invalidating 100,000',
      'ms',
      1,
      'limit',
      longestStall,
    ),
    'sqlite-search': compared('search by value among 100,000', 'µs', 2, 'among 10,000', search),
    'sqlite-memory': compared('peak resident, serving 1 GB', 'MB', 1, 'limit', peakMemory),
  },
};
