/* global cache, runcache, attach, errors */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { useBrowser } from './harness.mjs';

const openPage = useBrowser(new URL('snapshots.page.mjs', import.meta.url));

const start = (page, adapter, options) =>
  page.evaluate(
    async ([adapter, options]) => {
      await attach(adapter, options);
      runcache.syncTabs(cache);
    },
    [adapter, options],
  );

async function openTab(beside, adapter, options) {
  const page = await beside.context().newPage();
  await page.goto('/');
  await start(page, adapter, options);
  return page;
}

async function openTwo(t, adapter, options) {
  const blank = await openPage(t);
  return [await openTab(blank, adapter, options), await openTab(blank, adapter, options)];
}

/** Waits for `read` to give `expected` in a page. */
async function eventually(page, read, expected) {
  for (let tries = 200; ; tries--) {
    const actual = await page.evaluate(read);
    try {
      return assert.deepEqual(actual, expected);
    } catch (error) {
      if (tries === 0) throw error;
    }
    await sleep(25);
  }
}

const keys = async () => await cache.keys();
const savedKeys = async () => {
  const text = await cache.getConfig().storageAdapter.load();
  return text && Object.keys(JSON.parse(text).entries);
};

test('writes and invalidations reach the other tab, with no echo', async (t) => {
  const [one, two] = await openTwo(t, 'LocalStorageAdapter');
  await one.evaluate(async () => {
    globalThis.types = [];
    globalThis.spy = new BroadcastChannel('runcache-ts:run-cache-data');
    globalThis.spy.onmessage = ({ data }) => globalThis.types.push(JSON.parse(data).type);
    await cache.set({ key: 'when', value: new Date(5), tags: ['t'] });
  });
  await eventually(two, () => cache.get('when'), new Date(5));
  await two.evaluate(() => cache.invalidateByTag('t'));
  await eventually(one, keys, []);
  await eventually(one, () => globalThis.types, ['write', 'tag']);
  assert.deepEqual(await two.evaluate(() => errors), []);
});

test('tabs that write at once end up the same', async (t) => {
  const tabs = await openTwo(t, 'LocalStorageAdapter');
  const write = async (name) => {
    for (let turn = 0; turn < 100; turn++) {
      await cache.set({ key: `k${turn % 5}`, value: name + turn });
      if (turn % 7 === 0) await cache.delete(`k${turn % 3}`);
      if (turn % 10 === 0) await new Promise((resolve) => setTimeout(resolve));
    }
    await cache.set({ key: name, value: 'done' });
  };
  await Promise.all(tabs.map((tab, index) => tab.evaluate(write, `tab${index}`)));
  for (const tab of tabs) await eventually(tab, () => cache.get('tab*'), ['done', 'done']);
  const contents = async () => Object.fromEntries(await cache.entries());
  await eventually(tabs[1], contents, await tabs[0].evaluate(contents));
});

for (const adapter of ['LocalStorageAdapter', 'IndexedDBAdapter']) {
  test(`a logout outlasts a save that crosses it, and a reload: ${adapter}`, async (t) => {
    const options = { autoSaveInterval: '1h' };
    const two = await openPage(t);
    await two.evaluate(() => {
      // The older of a page's channels hears first, so this save is made ahead of the flush.
      globalThis.early = new BroadcastChannel('runcache-ts:run-cache-data');
      globalThis.early.onmessage = async ({ data }) => {
        if (JSON.parse(data).type !== 'flush') return;
        void cache.saveToStorage();
        globalThis.crossed = await cache.keys();
      };
    });
    await start(two, adapter, options);
    const one = await openTab(two, adapter, options);
    await one.evaluate(() => cache.set({ key: 'secret', value: 1 }));
    await eventually(two, keys, ['secret']);

    await one.evaluate(() => cache.flush());
    await eventually(two, () => globalThis.crossed, ['secret']);
    await eventually(two, keys, []);
    await eventually(two, savedKeys, []);
    await two.reload();
    await start(two, adapter, options);
    assert.deepEqual(await two.evaluate(keys), []);
  });
}

test("one user's entries never reach a tab with another's storage key", async (t) => {
  const [one, two] = await openTwo(t, 'LocalStorageAdapter', { storageKey: 'first' });
  const other = await openTab(one, 'LocalStorageAdapter', { storageKey: 'second' });
  await one.evaluate(() => cache.set({ key: 'secret', value: 1 }));
  await eventually(two, keys, ['secret']);
  assert.deepEqual(await other.evaluate(keys), []);
});
