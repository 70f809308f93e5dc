// Firebase bills for each byte downloaded.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { FirebaseStore } from 'runcache-ts/firebase';
import { startFirebase } from './firebase-server.mjs';
import { cacheOn, fixture, holdsRelations, until } from './keyv-store-helpers.mjs';

/** Long enough for a client's first clean-up, which starts after a second. */
const IDLE = 3000;
const PAGE = 'x'.repeat(50_000);

async function setUp(t) {
  const { server, connect, stop } = await startFirebase();
  const root = server.baseRef.child('runcache');
  const caches = [];
  t.after(() => Promise.all(caches.map((cache) => cache.shutdown())).then(stop));
  return {
    server,
    root,
    async open() {
      const store = new FirebaseStore({ database: connect() });
      caches.push(await cacheOn(t, store, { storeTimeout: 20_000 }));
      return caches.at(-1);
    },
    keysIn: async (path) => Object.keys((await server.getValue(root.child(path))) ?? {}),
  };
}

const pages = (length, ttl) =>
  Array.from({ length }, (_, id) => ({ key: `page:${id}`, value: PAGE, ttl }));

/** Records as releases before 1.2 wrote them, with no expiry index. */
function releasedRecords(prefix, length, endsAt, body = '1') {
  const entry = { head: '{"format":1,"body":"json"}', body, version: 'v', createdAt: 1, endsAt };
  const records = Array.from({ length }, (_, id) => {
    const name = `k:${prefix}${id}`;
    return [`cells/_${name}`, JSON.stringify({ format: 1, name, entry })];
  });
  return Object.fromEntries(records);
}

async function idleDownload({ server, open }) {
  server.sent = 0;
  await (await open()).get('theme');
  await sleep(IDLE);
  return server.sent;
}

describe('clean-up on Firebase', { concurrency: true }, () => {
  it('downloads no live record', async (t) => {
    const firebase = await setUp(t);
    const writer = await firebase.open();
    await writer.setMany([...pages(10, '1 h'), { key: 'lasting', value: PAGE }]);
    await writer.shutdown();
    const bytes = await idleDownload(firebase);
    assert.ok(bytes > 0 && bytes < 10_000, `${bytes} bytes`);
  });

  for (const [kind, endsAt] of Object.entries({ live: Date.now() + 3_600_000, expired: 5 })) {
    it(`takes an earlier release's ${kind} records a few at a time`, async (t) => {
      const firebase = await setUp(t);
      void firebase.root.update(releasedRecords('page', 40, endsAt, JSON.stringify(PAGE)));
      const bytes = await idleDownload(firebase);
      assert.ok(bytes > PAGE.length && bytes < 500_000, `${bytes} bytes`);
    });
  }

  it("frees an earlier release's expired records, and keeps the rest", async (t) => {
    const { root, open, keysIn } = await setUp(t);
    const watcher = JSON.stringify({ format: 1, name: 't:old', watcher: 'w', endsAt: 5 });
    void root.set(fixture().firebase);
    void root.update({
      ...releasedRecords('old', 20, 5),
      'cells/_k:newer': '{"format":2}',
      'watchers/_t:old|_w': watcher,
    });
    const cache = await open();
    await sleep(IDLE);
    await until(async () => (await keysIn('watchers')).length, 2);
    await until(async () => (await keysIn('cells')).length, 5);
    await holdsRelations(cache);
  });

  for (const [when, age] of Object.entries({ 'a moment': 0, 'an hour': 3_600_000 })) {
    it(`frees what an earlier release wrote ${when} ago, after the last walk`, async (t) => {
      const { root, open, keysIn } = await setUp(t);
      void root.update({
        ...releasedRecords('old', 3, 5),
        'backfill/progress': JSON.stringify({ format: 1, startedAt: Date.now() - 7_200_000 }),
        'bulletins/_old': JSON.stringify({ format: 1, round: 1, at: Date.now() - age }),
      });
      // A write deletes old bulletins.
      await (await open()).set({ key: 'kept', value: 1 });
      await sleep(IDLE);
      await until(async () => (await keysIn('cells')).join(), '_k:kept');
    });
  }

  it('opens the expiry index of 1.2, and frees what it lists', async (t) => {
    const { root, open, keysIn } = await setUp(t);
    void root.set(fixture('firebase-expiries-1'));
    // No walk is due, so only the index can lead to the expired record.
    void root.update({ 'backfill/progress': JSON.stringify({ format: 1, startedAt: Date.now() }) });
    assert.equal(await (await open()).get('kept'), 'a value');
    await until(async () => (await keysIn('cells')).join(), '_k:kept');
    await until(async () => (await keysIn('expiries')).length, 1);
  });

  it('lets a writer free as much as it wrote, and spares what was renewed', async (t) => {
    const { open, keysIn } = await setUp(t);
    const cache = await open();
    await cache.setMany(pages(12, 1));
    await cache.set({ key: 'page:0', value: 'renewed' });
    // Enough commands to bring on another clean-up, if the first came too early.
    await cache.setMany(
      Array.from({ length: 64 }, (_, id) => ({ key: `${id}`, value: 1, ttl: 1 })),
    );
    await sleep(IDLE);
    await until(async () => (await keysIn('cells')).join(), '_k:page:0');
    await until(async () => (await keysIn('expiries')).length, 0);
  });
});
