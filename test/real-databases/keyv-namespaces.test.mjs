import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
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

for (const options of [
  { namespace: undefined },
  { namespace: '' },
  { namespace: undefined, useKeyPrefix: false },
]) {
  test(`a Keyv with ${inspect(options)} lists and flushes its own prefix`, async (t) => {
    const keyv = new Keyv(options);
    const open = (prefix) => cacheOn(t, new KeyvStore({ keyv, prefix }), { maxEntries: 0 });
    const [own, other] = [await open('own'), await open('other')];
    await own.setMany(['a', 'both'].map((key) => ({ key, value: 1 })));
    await other.setMany(['b', 'both'].map((key) => ({ key, value: 2 })));
    assert.deepEqual((await own.keys()).sort(), ['a', 'both']);
    await own.flush();
    assert.deepEqual(await own.getMany(['a', 'both']), [undefined, undefined]);
    assert.deepEqual(await other.getMany(['b', 'both']), [2, 2]);
  });
}
