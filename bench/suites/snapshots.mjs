import assert from 'node:assert/strict';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { makeKeys, TTL, VALUE } from '../data.mjs';
import { importBuild } from '../harness/build.mjs';

const valueAt = (i) => (i % 2 ? `${VALUE} ${i}` : { id: i, name: `user ${i}`, active: true });

/** The entries object as a snapshot holds it. */
function makeEntries(count) {
  const updatedAt = Date.now();
  const toEntry = (key, i) => [key, { value: valueAt(i), updatedAt, ttl: TTL }];
  return Object.fromEntries(makeKeys(count).map(toEntry));
}

const writeJson = (file, entries) => writeFile(file, JSON.stringify({ version: '1.0.0', entries }));
const readJson = async (file) => JSON.parse(await readFile(file, 'utf8')).entries;

async function openCache(filePath) {
  const { createCache, FilesystemAdapter } = await importBuild('index');
  return createCache({
    storageAdapter: new FilesystemAdapter({ filePath, autoLoadOnInit: false }),
    handleProcessSignals: false,
  });
}

/** Each prepares off the clock, and returns the work to time and a way to read a value back. */
const savers = {
  async 'runcache-ts'(file, count) {
    const cache = await openCache(file);
    for (const [i, key] of makeKeys(count).entries()) {
      await cache.set({ key, value: valueAt(i), ttl: TTL });
    }
    return { work: () => cache.saveToStorage(), read: savedValue(file) };
  },
  async JSON(file, count) {
    const entries = makeEntries(count);
    return { work: () => writeJson(file, entries), read: savedValue(file) };
  },
};

const savedValue = (file) => async (key) => (await readJson(file))[key].value;

const loaders = {
  async 'runcache-ts'(file, count) {
    await writeJson(file, makeEntries(count));
    const cache = await openCache(file);
    return { work: () => cache.loadFromStorage(), read: (key) => cache.get(key) };
  },
  async JSON(file, count) {
    await writeJson(file, makeEntries(count));
    let entries;
    return {
      work: async () => (entries = await readJson(file)),
      read: (key) => entries[key].value,
    };
  },
};

/** Times one cold run, as at a start or an exit. */
const workload = (verb, preparers, count, rounds) => ({
  title: `${verb} ${count.toLocaleString('en-US')} entries`,
  unit: 'ms',
  target: 3,
  rounds,
  contenders: Object.keys(preparers),
  async sample(name) {
    const directory = await mkdtemp(join(tmpdir(), 'runcache-bench-'));
    try {
      const { work, read } = await preparers[name](join(directory, 'snapshot.json'), count);
      globalThis.gc();
      const started = performance.now();
      await work();
      const elapsed = performance.now() - started;
      assert.deepEqual(await read(`user:${count - 1}`), valueAt(count - 1));
      return elapsed;
    } finally {
      await rm(directory, { recursive: true });
    }
  },
});

export default {
  title: () => 'Snapshots on disk: strings and small objects, with TTLs',
  subject: 'runcache-ts',
  baseline: 'JSON',
  needsAllCores: true,
  workloads: {
    save: workload('save', savers, 100_000),
    load: workload('load', loaders, 100_000),
    'save-million': workload('save', savers, 1_000_000, 1),
    'load-million': workload('load', loaders, 1_000_000, 1),
  },
};
