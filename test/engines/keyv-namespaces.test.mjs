import assert from 'node:assert/strict';
import { test } from 'node:test';
import Keyv from 'keyv';
import { KeyvStore } from 'runcache-ts/keyv';
import { cacheOn } from './keyv-store-helpers.mjs';

test("a Keyv whose adapter lists another's namespace refuses to flush", async (t) => {
  const store = new Map();
  const open = (namespace) => cacheOn(t, new KeyvStore({ keyv: new Keyv({ store, namespace }) }));
  const [first, last] = [await open('one'), await open('two')];
  for (const cache of [first, last]) await cache.set({ key: 'k', value: 1 });
  await assert.rejects(first.flush(), { code: 'UNSUPPORTED', message: /shares its adapter/ });
  await last.flush();
  assert.deepEqual([await first.get('k'), await last.get('k')], [1, undefined]);
});
