import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import * as esm from 'runcache-ts';

const cjs = createRequire(import.meta.url)('runcache-ts');

assert.notEqual(esm.createCache, cjs.createCache, 'two builds should be loaded');
assert.deepEqual(Object.keys(esm).sort(), Object.keys(cjs).sort());
assert.equal(esm.RunCache, cjs.RunCache);

for (const [one, other] of [
  [esm, cjs],
  [cjs, esm],
]) {
  const cache = one.createCache();
  await cache.set({ key: 'a*', value: 'star' });
  await cache.set({ key: 'ab', value: 'plain' });
  assert.equal(await cache.get(other.exact('a*')), 'star');
  assert.deepEqual(await cache.get(other.glob('a[b-c]')), ['plain']);

  const refusal = await cache.set({ key: '', value: 1 }).catch((error) => error);
  assert.ok(refusal instanceof other.RunCacheError);
  assert.ok(!(refusal instanceof other.SourceFnError));

  await cache.set({ key: 'down', sourceFn: () => Promise.reject(new Error('down')) });
  await assert.rejects(cache.get('down'), other.SourceFnError);
}

console.log('done');
