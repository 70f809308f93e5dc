// The calls that applications make most, each beside the same work on lru-cache.
import assert from 'node:assert/strict';
import { makeKeys, TTL as ttl, uniform, VALUE as value } from '../data.mjs';
import { importBuild } from '../harness/build.mjs';
import { liveBytes, timePerCall } from '../harness/measure.mjs';

const { createCache } = await importBuild('index');

const MEMORY_ENTRIES = 200_000;

let loads = 0;
const load = async () => (loads++, value);

const open = {
  'runcache-ts': (entries) => createCache({ maxEntries: entries }),
  'lru-cache': async (entries) => {
    const { LRUCache } = await import('lru-cache');
    return new LRUCache({ max: entries, ttl, ttlResolution: 0, fetchMethod: load });
  },
};

/** Each of `ours` and `theirs` takes its cache, and returns a read of one id, which loads on a miss. */
const hit = (title, target, ours, theirs) => ({
  title,
  unit: 'ns',
  target,
  contenders: Object.keys(open),
  async sample(name, { entries }) {
    const ids = makeKeys(entries, (i) => `${i}`);
    const read = await (name === 'lru-cache' ? theirs : ours)(await open[name](entries), ids);
    for (const id of ids) assert.equal(await read(id), value);
    const idAt = uniform(ids);
    const loadsBefore = loads;
    const time = await timePerCall((i) => read(idAt(i)));
    assert.equal(loads, loadsBefore);
    return time;
  },
});

const fetchById = (cache) => (id) => cache.fetch(id);

async function loadedBytes(name) {
  const keys = makeKeys(MEMORY_ENTRIES);
  const fill = async (entries) => {
    const cache = await open[name](entries);
    for (const key of keys.slice(0, entries)) {
      if (name === 'lru-cache') await cache.fetch(key);
      else await cache.getOrSet({ key, ttl, keepSource: false, sourceFn: () => load(key) });
    }
    return cache;
  };
  // The code exists before the count starts.
  await fill(1);
  const before = await liveBytes();
  const cache = await fill(MEMORY_ENTRIES);
  const after = await liveBytes();
  assert.equal(await cache.get(keys[0]), value);
  return (after - before) / MEMORY_ENTRIES;
}

export default {
  title: ({ entries }) => `Everyday calls, ${entries.toLocaleString('en-US')} entries with a TTL`,
  subject: 'runcache-ts',
  baseline: 'lru-cache',
  workloads: {
    'wrap-key': hit(
      'wrap hit with a key function',
      1.3,
      (cache) => cache.wrap(load, { key: (id) => `user:${id}`, ttl }),
      (cache) => (id) => cache.fetch(`user:${id}`),
    ),
    'wrap-arguments': hit(
      'wrap hit keyed by one string',
      1.3,
      (cache) => cache.wrap(load, { ttl }),
      (cache) =>
        (...args) =>
          cache.fetch(JSON.stringify(args)),
    ),
    'get-or-set-hit': hit(
      'getOrSet hit',
      1.1,
      (cache) => (key) => cache.getOrSet({ key, ttl, sourceFn: () => load(key) }),
      fetchById,
    ),
    'get-or-set-options': hit(
      'the same with two tags, a stale window and durations as text',
      undefined,
      (cache) => (key) =>
        cache.getOrSet({
          key,
          ttl: '1h',
          staleWhileRevalidate: '1 min',
          tags: ['users', key],
          sourceFn: () => load(key),
        }),
      fetchById,
    ),
    namespace: hit(
      'get in a namespace, against a prefixed key',
      1.1,
      async (cache, ids) => {
        const users = cache.namespace('users');
        await users.setMany(ids.map((key) => ({ key, value, ttl })));
        return (id) => users.get(id);
      },
      (cache, ids) => {
        for (const id of ids) cache.set(`:users:${id}`, value);
        return async (id) => cache.get(`:users:${id}`);
      },
    ),
    'loaded-memory': {
      title: 'an entry that getOrSet loaded, with keepSource: false',
      unit: 'bytes',
      target: 1.6,
      rounds: 1,
      contenders: Object.keys(open),
      sample: loadedBytes,
    },
  },
};
