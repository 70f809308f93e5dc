/* global attach, cache, errors, failureOf, runcache */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, it } from 'node:test';
import { useBrowser } from './harness.mjs';

const openPage = useBrowser(new URL('snapshots.page.mjs', import.meta.url));

const SESSION = { session: true };

const attachTo = (page) => page.evaluate(() => attach('BrowserStorageAdapter'));
const contents = (page) => page.evaluate(async () => Object.fromEntries(await cache.entries()));
const save = (page, ...entries) =>
  page.evaluate((entries) => cache.setMany(entries).then(cache.sync), entries);

/** The keys in localStorage's snapshot, and those in sessionStorage's. */
const storedKeys = (page) =>
  page.evaluate(() =>
    [localStorage, sessionStorage].map((area) =>
      Object.keys(JSON.parse(area.getItem('run-cache-data')).entries),
    ),
  );

async function start(test) {
  const page = await openPage(test);
  await attachTo(page);
  return page;
}

async function secondTab(page) {
  const tab = await page.context().newPage();
  await tab.goto('/');
  await attachTo(tab);
  return tab;
}

async function reload(page) {
  await page.reload();
  await attachTo(page);
  return contents(page);
}

describe('BrowserStorageAdapter', () => {
  it('keeps session entries over a reload, and from a second tab', async (test) => {
    const page = await start(test);
    await page.evaluate(() =>
      cache.setMany([
        { key: 'theme', value: 'dark', metadata: { session: 'true' } },
        { key: 'token', value: 'abc', metadata: { session: true } },
        { key: 'dated', value: 1, metadata: { session: true, at: new Date() } },
        { key: 'derived', value: 2, dependencies: ['token'] },
      ]),
    );
    // Nothing has been saved yet: leaving the page does that.
    assert.deepEqual(await reload(page), { theme: 'dark', token: 'abc', dated: 1, derived: 2 });
    assert.deepEqual(await storedKeys(page), [['theme'], ['token', 'dated', 'derived']]);
    assert.deepEqual(await contents(await secondTab(page)), { theme: 'dark' });
  });

  it('moves an entry when its metadata changes', async (test) => {
    const page = await start(test);
    await save(page, { key: 'k', value: 1 });
    await save(page, { key: 'k', value: 2, metadata: SESSION });
    assert.deepEqual(await storedKeys(page), [[], ['k']]);
    await save(page, { key: 'k', value: 3 });
    assert.deepEqual(await storedKeys(page), [['k'], []]);
  });

  it("loads the session's entry first, and a removal leaves neither", async (test) => {
    const page = await start(test);
    await save(page, { key: 'k', value: 'mine', metadata: SESSION });
    await save(
      await secondTab(page),
      { key: 'k', value: 'shared' },
      { key: 'from-shared', value: 1, dependencies: ['k'] },
      { key: 'other', value: 2 },
    );
    assert.deepEqual(await reload(page), { k: 'mine', other: 2 });
    await page.evaluate(() => cache.delete('k'));
    assert.deepEqual(await reload(page), { other: 2 });
    assert.deepEqual(await storedKeys(page), [['other'], []]);
  });

  for (const [change, left] of [
    [() => cache.set({ key: 'prices', value: 2 }).then(cache.sync), { prices: 2, token: 1 }],
    [() => cache.delete('prices').then(cache.sync), { token: 1 }],
  ]) {
    it(`drops a session entry whose input another tab changed: ${JSON.stringify(left)}`, async (test) => {
      const page = await start(test);
      await save(
        page,
        { key: 'prices', value: 1 },
        { key: 'cart', value: 1, dependencies: ['prices'], metadata: SESSION },
        { key: 'token', value: 1, metadata: SESSION },
      );
      await (await secondTab(page)).evaluate(change);
      assert.deepEqual(await reload(page), left);
    });
  }

  it('drops a session entry whose missing input another tab has set', async (test) => {
    const page = await start(test);
    await save(page, { key: 'cart', value: 1, dependencies: ['prices'], metadata: SESSION });
    assert.deepEqual(await reload(page), { cart: 1 });
    await save(await secondTab(page), { key: 'prices', value: 1 });
    assert.deepEqual(await reload(page), { prices: 1 });
  });

  it("does not undo another tab's changes to save a session entry", async (test) => {
    const page = await start(test);
    await save(page, { key: 'token', value: 1 });
    const tab = await secondTab(page);
    await page.evaluate(() => cache.delete('token'));
    await save(page, { key: 'theme', value: 'dark' });
    await save(tab, { key: 'draft', value: 1, metadata: SESSION });
    assert.deepEqual(await storedKeys(tab), [['theme'], ['draft']]);
  });

  it("reads metadata with the cache's serializer, even in the save at shutdown", async (test) => {
    const page = await openPage(test);
    await page.evaluate(async () => {
      await cache.configure({ serializer: JSON });
      await attach('BrowserStorageAdapter');
      for (const session of [true, false]) {
        const metadata = { session, owner: new (class User {})() };
        await cache.set({ key: `${session}`, value: 1, metadata });
      }
      await cache.shutdown();
    });
    assert.deepEqual(await storedKeys(page), [['false'], ['true']]);
  });

  it('keeps both old halves when localStorage is full', async (test) => {
    const page = await start(test);
    await save(page, { key: 'a', value: 1 }, { key: 'b', value: 1, metadata: SESSION });
    const { code } = await page.evaluate(async () => {
      await cache.delete('b');
      await cache.set({ key: 'huge', value: 'x'.repeat(11e6) });
      return failureOf(cache.sync());
    });
    assert.equal(code, 'STORAGE_FAILED');
    assert.deepEqual(await storedKeys(page), [['a'], ['b']]);
  });

  for (const area of ['localStorage', 'sessionStorage']) {
    it(`protects a damaged snapshot in ${area}`, async (test) => {
      const page = await start(test);
      await save(page, { key: 'a', value: 1 }, { key: 'b', value: 1, metadata: SESSION });
      await page.evaluate((area) => globalThis[area].setItem('run-cache-data', '{"ver'), area);
      assert.deepEqual(await reload(page), {});
      await assert.rejects(save(page, { key: 'c', value: 1 }), /never loaded/);
      const found = (area) => [errors[0].code, globalThis[area].getItem('run-cache-data')];
      assert.deepEqual(await page.evaluate(found, area), ['BAD_SNAPSHOT', '{"ver']);
    });
  }

  it('refuses a snapshot that middleware has encoded, and stores none of it', async (test) => {
    const page = await start(test);
    await page.evaluate(() => {
      cache.use((text, { operation }, next) => next(operation === 'save' ? btoa(text) : text));
    });
    await assert.rejects(save(page, { key: 'k', value: 1, metadata: SESSION }), /each value/);
    assert.equal(await page.evaluate(() => localStorage.length + sessionStorage.length), 0);
  });

  it('opens the format of release 1.1.0, and clears it', async (test) => {
    const fixture = new URL('../fixtures/browser-storage-1.json', import.meta.url);
    const page = await openPage(test);
    await page.evaluate(
      (items) => {
        for (const area in items) globalThis[area].setItem('run-cache-data', items[area]);
      },
      JSON.parse(readFileSync(fixture, 'utf8')),
    );
    assert.deepEqual(await reload(page), { prices: [3, 4], cart: 7 });
    await page.evaluate(() => cache.getConfig().storageAdapter.clear());
    assert.equal(await page.evaluate(() => localStorage.length + sessionStorage.length), 0);
  });
});

describe('two caches in one page', () => {
  /** What a second cache logs as it is attached beside one on localStorage. */
  async function warningsOf(test, adapter, options, before = () => {}) {
    const page = await openPage(test);
    await page.evaluate(() => attach('LocalStorageAdapter'));
    await page.evaluate(before);
    return page.evaluate(
      ([name, options]) => {
        const warnings = [];
        const logger = { warn: (message) => warnings.push(message) };
        runcache.createCache({ logger, storageAdapter: new runcache[name](options) });
        return warnings;
      },
      [adapter, options],
    );
  }

  for (const adapter of ['LocalStorageAdapter', 'BrowserStorageAdapter']) {
    it(`warn when ${adapter} takes the same key`, async (test) => {
      const [warning, ...others] = await warningsOf(test, adapter);
      assert.match(warning, /localStorage item 'run-cache-data'.*`storageKey`/);
      assert.deepEqual(others, []);
    });
  }

  it('do not warn with another key or area, or once the first has shut down', async (test) => {
    assert.deepEqual(await warningsOf(test, 'LocalStorageAdapter', { storageKey: 'other' }), []);
    assert.deepEqual(await warningsOf(test, 'SessionStorageAdapter'), []);
    assert.deepEqual(await warningsOf(test, 'LocalStorageAdapter', {}, () => cache.shutdown()), []);
  });

  it('are not one cache whose set-up runs twice', async (test) => {
    const page = await openPage(test);
    const warnings = await page.evaluate(async () => {
      const warnings = [];
      await cache.configure({ logger: { warn: (message) => warnings.push(message) } });
      await attach('LocalStorageAdapter');
      await attach('LocalStorageAdapter');
      return warnings;
    });
    assert.deepEqual(warnings, []);
  });
});
