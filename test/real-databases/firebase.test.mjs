import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { goOffline, goOnline } from 'firebase/database';
import { FirebaseStore } from 'runcache-ts/firebase';
import { startFirebase } from './firebase-server.mjs';
import {
  apart,
  cacheOn,
  contract,
  fixture,
  holdsRelations,
  outlastReclaiming,
  survivesRestart,
  until,
  writeBriefEntries,
} from './keyv-store-helpers.mjs';

describe('the contract, between clients', () =>
  contract({
    async createStore() {
      const { connect, stop } = await startFirebase();
      return { store: apart(() => new FirebaseStore({ database: connect() })), cleanUp: stop };
    },
  }));

function withServer(name, run) {
  test(name, async (t) => {
    const { server, connect, stop } = await startFirebase();
    const newStore = (database = connect()) => new FirebaseStore({ database });
    try {
      await t.test('on a new server', (t) =>
        run(t, { server, connect, newStore, root: server.baseRef.child('runcache') }),
      );
    } finally {
      await stop();
    }
  });
}

withServer('tags and dependencies outlast a restart', (t, { newStore }) =>
  survivesRestart(t, newStore),
);

withServer('keys that Firebase forbids or would confuse stay apart', async (t, { newStore }) => {
  const long = '.'.repeat(3000);
  const keys = ['a/b', 'a.b', 'a%002eb', '#$[]', '.priority', '1', '\x7f', `${long}a`, `${long}b`];
  const cache = await cacheOn(t, newStore(), { maxEntries: 0 });
  await cache.setMany(keys.map((key) => ({ key, value: key, tags: [key] })));
  assert.deepEqual(await cache.getMany(keys), keys);
  assert.deepEqual(await cache.keys(`${long}a*`), [`${long}a`]);
});

withServer('a client that was offline serves no old copy', async (t, { connect, newStore }) => {
  const database = connect();
  const [a, b] = [await cacheOn(t, newStore(database)), await cacheOn(t, newStore())];
  await a.set({ key: 'k', value: 1 });
  goOffline(database);
  await b.set({ key: 'k', value: 2 });
  assert.equal(await a.get('k'), undefined);
  await assert.rejects(a.set({ key: 'k', value: 3 }), /offline/);
  goOnline(database);
  await until(() => a.get('k'), 2);
});

withServer(
  'a writer that dies before its notice leaves no copy for long',
  async (t, { newStore, root }) => {
    const cache = await cacheOn(t, newStore());
    await cache.set({ key: 'k', value: 1 });
    const bulletin = JSON.stringify({ format: 1, round: 0, at: Date.now(), isBusy: true });
    void root.update({ 'bulletins/_dead': bulletin, 'cells/_k:k': null });
    assert.equal(await cache.get('k'), 1);
    await until(() => cache.get('k'), undefined);
  },
);

withServer('expired cells and watchers are freed with no read', async (t, { server, newStore }) => {
  await outlastReclaiming(t, newStore(), (cache) => writeBriefEntries(cache, 70));
  assert.deepEqual(Object.keys((await server.getValue()).runcache).sort(), [
    'backfill',
    'bulletins',
  ]);
});

withServer('a refusal and an oversize value are named', async (t, { server, newStore }) => {
  const cache = await cacheOn(t, newStore());
  await assert.rejects(cache.set({ key: 'k', value: 'x'.repeat(1e7) }), { code: 'LIMIT_EXCEEDED' });
  server.isLocked = true;
  await assert.rejects(cache.set({ key: 'k', value: 1 }), /permission.denied/i);
});

withServer('format 1 is read', async (t, { newStore, root }) => {
  void root.set(fixture().firebase);
  await holdsRelations(await cacheOn(t, newStore()));
});

test('bad options are refused', () => {
  assert.throws(() => new FirebaseStore({ database: {} }), /npm install firebase/);
  for (const path of ['', '/a', 'a.b', 'a'.repeat(129)])
    assert.throws(() => new FirebaseStore({ database: { type: 'database' }, path }), /`path`/);
});
