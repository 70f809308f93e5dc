import assert from 'node:assert/strict';
import { after, describe, test } from 'node:test';
import KeyvPostgres from '@keyv/postgres';
import Keyv from 'keyv';
import { KeyvStore } from 'runcache-ts/keyv';
import {
  apart,
  cacheOn,
  contract,
  outlastReclaiming,
  survivesRestart,
  writeBriefEntries,
} from './keyv-store-helpers.mjs';
import { startPostgres } from './postgres.mjs';

const { uri, stop } = await startPostgres();
let tables = 0;
const newKeyv = () =>
  new Keyv(new KeyvPostgres({ uri, table: `t${tables++}`, iterationLimit: 500 }));
const admin = newKeyv();
after(async () => {
  // The adapter has one pool for all its instances.
  await admin.disconnect();
  await stop();
});

describe('the contract, between processes', () =>
  contract({
    notices: false,
    atomicity: false,
    createStore() {
      const keyv = newKeyv();
      return apart(() => new KeyvStore({ keyv }));
    },
  }));

test('tags and dependencies outlast a restart', (t) => {
  const keyv = newKeyv();
  return survivesRestart(t, () => new KeyvStore({ keyv }));
});

test('expired rows are freed with no read', async (t) => {
  const keyv = newKeyv();
  await outlastReclaiming(t, new KeyvStore({ keyv }), (cache) => writeBriefEntries(cache, 100));
  assert.deepEqual(await keyv.store.query(`SELECT key FROM ${keyv.store.opts.table}`), []);
});

test('a failure that Keyv would swallow rejects', async (t) => {
  const keyv = newKeyv();
  const cache = await cacheOn(t, new KeyvStore({ keyv }));
  await keyv.store.query(`DROP TABLE ${keyv.store.opts.table}`);
  await assert.rejects(cache.flush(), /does not exist/);
  await assert.rejects(cache.delete('k'), /does not exist/);
});
