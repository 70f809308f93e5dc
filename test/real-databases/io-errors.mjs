// What a store on disk must do through a passing I/O error: a limit on the size of this process's
// files, which `prlimit` sets and lifts.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { cacheOn, until } from './keyv-store-helpers.mjs';

process.on('SIGXFSZ', () => {});

export function limitFiles(bytes) {
  execFileSync('prlimit', [`--pid=${process.pid}`, `--fsize=${bytes}:`]);
}

export const succeeds = (call) =>
  call.then(
    () => true,
    () => false,
  );

export async function outlastsIoError(t, makeStore) {
  t.after(() => limitFiles('unlimited'));
  const cache = await cacheOn(t, makeStore(), { maxEntries: 0 });
  cache.on('error', () => {});
  const photo = randomBytes(30_000).toString('base64');
  const acknowledged = new Map([
    ['price', 10],
    ['deleted', undefined],
  ]);
  await cache.setMany(['price', 'deleted'].map((key) => ({ key, value: 10 })));
  await cache.delete('deleted');
  const holdsAll = async (reader) =>
    assert.deepEqual(await reader.getMany([...acknowledged.keys()]), [...acknowledged.values()]);

  // The first limit tears a record of the log. The second stops a database from reopening too.
  for (const [limit, wanted] of [
    [500_000, 1],
    [1, 5],
  ]) {
    limitFiles(limit);
    for (let id = 0, failures = 0; failures < wanted; id++) {
      assert.ok(id < 100, 'the limit must fail some writes');
      const key = `photo:${limit}:${id}`;
      if (await succeeds(cache.set({ key, value: photo }))) acknowledged.set(key, photo);
      else failures++;
    }
    await holdsAll(cache);

    limitFiles('unlimited');
    await until(() => succeeds(cache.set({ key: 'price', value: limit })), true);
    acknowledged.set('price', limit);
    await cache.delete(`photo:${limit}:0`);
    acknowledged.set(`photo:${limit}:0`, undefined);
    await holdsAll(cache);
  }
  await cache.shutdown();
  await holdsAll(await cacheOn(t, makeStore()));
}
