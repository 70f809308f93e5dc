import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import Keyv from 'keyv';
import { KeyvStore } from 'runcache-ts/keyv';
import {
  apart,
  cacheOn,
  contract,
  evictable,
  fixture,
  holdsRelations,
  until,
} from './keyv-store-helpers.mjs';

/** A backend with no iterator, like memcached. `beforeSet` may hold a write back. */
function unlisted(rows, beforeSet) {
  return new Keyv({
    get: async (key) => rows.get(key),
    set: async (key, value, ttl) => (await beforeSet?.(key, ttl), void rows.set(key, value)),
    delete: async (key) => rows.delete(key),
    clear: async () => rows.clear(),
  });
}

describe('the contract, among the caches of one store', () =>
  contract({
    createStore() {
      const store = new KeyvStore({ keyv: new Keyv() });
      const open = store.open.bind(store);
      // With no bound on near copies, only notices can keep them true.
      return Object.assign(store, { open: (feed) => ({ ...open(feed), nearTTL: undefined }) });
    },
  }));

describe('the contract, between processes on a backend that cannot list', () =>
  contract({
    ...{ notices: false, atomicity: false, listing: false },
    createStore() {
      const rows = new Map();
      return evictable(
        apart(() => new KeyvStore({ keyv: unlisted(rows) })),
        rows,
      );
    },
  }));

const RACES = {
  'a tag invalidation': [
    'mark',
    (a) => a.set({ key: 'other', value: 1, tags: ['t'], ttl: '2h' }),
    (b) => b.invalidateByTag('t'),
  ],
  'a change to an input': [
    'mark',
    (a) => a.set({ key: 'other', value: 1, dependencies: ['input'], ttl: '2h' }),
    (b) => b.set({ key: 'input', value: 2 }),
  ],
  'a delete': ['entry', (a) => a.incr('k'), (b) => b.delete('k')],
};

for (const [what, [row, write, invalidate]] of Object.entries(RACES)) {
  test(`another process's late write does not undo ${what}`, async (t) => {
    const rows = new Map();
    let interrupt;
    const slow = unlisted(rows, async (key) => {
      if (!key.endsWith(`.${row}`) || !interrupt) return;
      const task = interrupt;
      interrupt = undefined;
      await task();
    });
    const a = await cacheOn(t, new KeyvStore({ keyv: slow }));
    const b = await cacheOn(t, new KeyvStore({ keyv: unlisted(rows) }), { maxEntries: 0 });
    await b.set({ key: 'input', value: 1 });
    // These keep the mark that is not under test from going with its last watcher.
    await b.set({ key: 'tagged', value: 1, tags: ['t'], ttl: '1h' });
    await b.set({ key: 'child', value: 1, dependencies: ['input'], ttl: '1h' });
    await b.set({ key: 'k', value: 1, tags: ['t'], dependencies: ['input'], ttl: '1h' });
    const entries = [...rows].filter(([, text]) => text.includes('k:k') && text.includes('links'));
    assert.equal(entries.length, 1);
    interrupt = () => invalidate(b);
    await write(a);
    assert.equal(interrupt, undefined);
    // As if the invalidating process had died before it freed the entry.
    if (row === 'mark') rows.set(...entries[0]);
    assert.equal(await b.get('k'), undefined);
    for (const key of rows.keys()) if (/\.(removed|revoked)$/.test(key)) rows.delete(key);
    assert.equal(await b.get('k'), undefined, 'once the fences have run out');
  });
}

test('every row of an entry with a TTL has one for the backend', async (t) => {
  const ttls = [];
  const keyv = unlisted(new Map(), (_, ttl) => ttls.push(ttl));
  const cache = await cacheOn(t, new KeyvStore({ keyv }));
  await cache.set({ key: 'k', value: 1, tags: ['t'], ttl: 5000 });
  assert.deepEqual(
    ttls.map((ttl) => ttl > 5000 && ttl < 10_000),
    [true, true, true, true],
  );
});

test("flush spares another prefix and Keyv's own rows", async (t) => {
  const keyv = new Keyv();
  const [a, b] = await Promise.all(
    ['a', 'aa'].map((prefix) => cacheOn(t, new KeyvStore({ keyv, prefix }), { maxEntries: 0 })),
  );
  await Promise.all([
    a.set({ key: 'k', value: 1 }),
    b.set({ key: 'k', value: 2 }),
    keyv.set('k', 3),
  ]);
  await a.flush();
  assert.deepEqual(await Promise.all([a, b, keyv].map((one) => one.get('k'))), [undefined, 2, 3]);
});

test('format 1 is read', async (t) => {
  const keyv = new Keyv(new Map(Object.entries(fixture().keyv)));
  await holdsRelations(await cacheOn(t, new KeyvStore({ keyv })));
});

test('a mark of format 1 does not outlive an input that was evicted', async (t) => {
  const rows = new Map(Object.entries(fixture().keyv));
  const [entry] = [...rows].find(
    ([key, text]) => key.endsWith('.entry') && /name\\":\\"k:input\\",\\"value/.test(text),
  );
  rows.delete(entry);
  const cache = await cacheOn(t, new KeyvStore({ keyv: new Keyv(rows) }), { maxEntries: 0 });
  await cache.set({ key: 'input', value: 4 });
  assert.equal(await cache.get('child'), undefined);
});

test('a tag whose watchers lie in several pages is read', async (t) => {
  const keyv = new Keyv(new Map(Object.entries(fixture('keyv-pages-1'))));
  const cache = await cacheOn(t, new KeyvStore({ keyv }));
  assert.equal(await cache.size(), 12);
  await cache.invalidateByTag('t');
  assert.deepEqual([cache.getStats().deletes, await cache.size()], [12, 0]);
});

test("a write's traffic does not grow with its tag, and every entry is found again", async (t) => {
  const rows = new Map();
  let traffic = 0;
  const get = rows.get.bind(rows);
  rows.get = (key) => ((traffic += get(key)?.length ?? 0), get(key));
  const cache = await cacheOn(t, new KeyvStore({ keyv: unlisted(rows) }), { maxEntries: 0 });
  const entries = Array.from({ length: 5000 }, (_, at) => ({
    key: `k${at}`,
    value: 1,
    tags: ['t'],
  }));
  await cache.setMany(entries);
  traffic = 0;
  await cache.set(entries[0]);
  await cache.sync();
  assert.ok(traffic < 80_000 && [...rows.values()].every((row) => row.length < 8000), `${traffic}`);
  await cache.invalidateByTag('t');
  assert.equal(cache.getStats().deletes, entries.length);
  assert.deepEqual(
    [...rows.keys()].filter((key) => !/\.(removed|revoked)$/.test(key)),
    [],
  );
});

test('a query that never answers costs only its own call', async (t) => {
  let isStuck = true;
  const keyv = unlisted(new Map(), () => isStuck && ((isStuck = false), new Promise(() => {})));
  const cache = await cacheOn(t, new KeyvStore({ keyv }), { maxEntries: 0, storeTimeout: 500 });
  const stuck = assert.rejects(cache.set({ key: 'a', value: 1 }), /did not answer/);
  await until(() => isStuck, false);
  await cache.set({ key: 'b', value: 2 });
  await stuck;
  await cache.set({ key: 'a', value: 3 });
  assert.deepEqual(await cache.getMany(['a', 'b']), [3, 2]);
});

/** A backend that lists what `listed` gives, which may be out of date. */
function listing(rows, listed) {
  const store = { ...unlisted(rows).store, opts: { dialect: 'sqlite', url: '' }, iterator: listed };
  return new Keyv({ store });
}

test('a row that has been renewed since it was listed is not reclaimed', async (t) => {
  const rows = new Map();
  let [old, wasListed] = [[], false];
  const keyv = listing(rows, async function* () {
    yield* old;
    wasListed = true;
  });
  const cache = await cacheOn(t, new KeyvStore({ keyv }), { maxEntries: 0 });
  await cache.set({ key: 'k', value: 'old', ttl: 50 });
  old = [...rows];
  await cache.set({ key: 'k', value: 'new', ttl: '1 h' });
  await until(() => wasListed, true);
  await cache.shutdown();
  assert.equal(await (await cacheOn(t, new KeyvStore({ keyv }))).get('k'), 'new');
});

test("a listing passes rows that have gone and others' keys, and one by position misses none", async (t) => {
  const rows = new Map([['theirs', 'not JSON']]);
  const keyv = listing(rows, async function* () {
    yield [`keyv:runcache:${'0'.repeat(64)}.entry`, undefined];
    for (let at = 0; at < rows.size; at++) yield [...rows][at];
  });
  const cache = await cacheOn(t, new KeyvStore({ keyv }), { maxEntries: 0 });
  await cache.setMany(Array.from({ length: 600 }, (_, at) => ({ key: `k${at}`, value: 1 })));
  await cache.flush();
  assert.deepEqual([await cache.keys(), rows.get('theirs')], [[], 'not JSON']);
});

test('bad options are refused', () => {
  assert.throws(() => new KeyvStore({ keyv: new Map() }), /npm install keyv/);
  assert.throws(() => new KeyvStore({ keyv: new Keyv(), prefix: 'a:b' }), /`prefix`/);
});
