// The oldest Keyv that the manual names.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import Keyv from 'keyv-oldest';
import { createCache } from 'runcache-ts';
import { KeyvAdapter, KeyvStore } from 'runcache-ts/keyv';
import { apart, contract } from './keyv-store-helpers.mjs';

describe('KeyvStore on Keyv 5.2', () =>
  contract({
    notices: false,
    atomicity: false,
    createStore() {
      const keyv = new Keyv();
      return apart(() => new KeyvStore({ keyv }));
    },
  }));

test('KeyvAdapter on Keyv 5.2 reads, writes, deletes and clears', async () => {
  const cache = createCache();
  const keyv = new Keyv({ store: new KeyvAdapter({ cache }) });
  for (const key of ['a', 'b']) await keyv.set(key, key, 60_000);
  assert.equal(await keyv.delete('a'), true);
  assert.deepEqual(await keyv.get(['a', 'b']), [undefined, 'b']);
  await keyv.clear();
  assert.equal(await cache.size(), 0);
});
