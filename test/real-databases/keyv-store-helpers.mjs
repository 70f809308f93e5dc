// What the tests of the three key-value stores share.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { createCache } from 'runcache-ts';
import { storeContract } from 'runcache-ts/testing';

export function contract(options) {
  for (const { name, run } of storeContract(options)) test(name, run);
}

export async function cacheOn(t, store, config) {
  const cache = createCache();
  t.after(() => cache.shutdown());
  await cache.configure({ store, storeTimeout: 5000, ...config });
  return cache;
}

export async function until(read, expected) {
  for (const end = Date.now() + 5000; Date.now() < end; await sleep(20))
    if ((await read()) === expected) return;
  assert.equal(await read(), expected);
}

/** A store whose connections each stand for a process of their own. */
export function apart(makeStore) {
  return Object.assign(makeStore(), { open: (feed) => makeStore().open(feed) });
}

/** A contract fixture on a Keyv whose rows are in a `Map`. */
export const evictable = (store, rows) => ({
  store,
  rows: () => [...rows.keys()],
  evict: (row) => rows.delete(row),
});

export async function survivesRestart(t, makeStore) {
  const first = await cacheOn(t, makeStore());
  await first.set({ key: 'tagged', value: 1, tags: ['t'] });
  await first.set({ key: 'input', value: 2 });
  await first.set({ key: 'child', value: 3, dependencies: ['input'] });
  await first.shutdown();
  await holdsRelations(await cacheOn(t, makeStore()));
}

export async function holdsRelations(cache) {
  assert.deepEqual(await cache.getMany(['tagged', 'input', 'child']), [1, 2, 3]);
  await cache.invalidateByTag('t');
  await cache.set({ key: 'input', value: 4 });
  assert.deepEqual(await cache.getMany(['tagged', 'input', 'child']), [undefined, 4, undefined]);
}

export function writeBriefEntries(cache, length) {
  const entry = (_, index) => ({ key: `brief${index}`, value: index, ttl: 20, tags: ['brief'] });
  return cache.setMany(Array.from({ length }, entry));
}

/** Writes, lets a minute pass by the clock, and shuts down after the first walk of the store. */
export async function outlastReclaiming(t, store, write) {
  const cache = await cacheOn(t, store);
  await write(cache);
  const now = Date.now;
  t.mock.method(Date, 'now', () => now() + 60_000);
  await sleep(2500);
  await cache.shutdown();
}

export function fixture(name = 'key-value-1') {
  return JSON.parse(readFileSync(new URL(`../fixtures/${name}.json`, import.meta.url), 'utf8'));
}
