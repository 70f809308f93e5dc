/* global attach, cache, document, errors, failureOf, indexedDB, IDBFactory, IDBObjectStore, runcache */
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { useBrowser } from './harness.mjs';

const openPage = useBrowser(new URL('snapshots.page.mjs', import.meta.url));

const LOCATIONS = {
  LocalStorageAdapter: /localStorage item 'run-cache-data'/,
  SessionStorageAdapter: /sessionStorage item 'run-cache-data'/,
  IndexedDBAdapter: /IndexedDB database 'run-cache-data'/,
};

const set = (page, value) => page.evaluate((value) => cache.set({ key: 'key', value }), value);
const get = (page) => page.evaluate(() => cache.get('key'));
const attachTo = (page, ...args) => page.evaluate((args) => attach(...args), args);

async function save(page, value) {
  await set(page, value);
  assert.equal(await page.evaluate(() => cache.saveToStorage()), true);
}

/** Reads the snapshot through a second cache, so that the first has no cause to save. */
function stored(page, adapter) {
  return page.evaluate(async (name) => {
    const reader = runcache.createCache({ storageAdapter: new runcache[name]() });
    const value = await reader.get('key');
    await reader.shutdown();
    return value;
  }, adapter);
}

async function start(test, adapter, options) {
  const page = await openPage(test);
  await attachTo(page, adapter, options);
  return page;
}

async function reload(page, adapter) {
  await page.reload();
  await attachTo(page, adapter);
}

async function sendForOrigin(page, command, parameters) {
  const devtools = await page.context().newCDPSession(page);
  await devtools.send(command, { origin: new URL(page.url()).origin, ...parameters });
}

for (const [adapter, location] of Object.entries(LOCATIONS)) {
  describe(adapter, () => {
    it('keeps values, TTLs, tags and dependencies over a reload', async (test) => {
      const page = await openPage(test);
      await page.clock.setFixedTime(1_000_000);
      await attachTo(page, adapter);
      await page.evaluate(async () => {
        await cache.set({ key: 'k:brief', value: 'brief', ttl: '1 min' });
        await cache.set({ key: 'k:user', value: 'Zoë 🙂', ttl: '1h', tags: ['users'] });
        await cache.set({ key: 'k:derived', value: { id: 1 }, dependencies: ['k:user'] });
        await cache.saveToStorage();
      });
      await page.clock.setFixedTime(1_060_000);
      await reload(page, adapter);
      assert.deepEqual(await page.evaluate(() => cache.get('k:*')), ['Zoë 🙂', { id: 1 }]);
      await page.evaluate(() => cache.invalidateByTag('users'));
      assert.equal(await page.evaluate(() => cache.get('k:*')), undefined);
    });

    it('saves when the page is hidden', async (test) => {
      const page = await start(test, adapter);
      await set(page, 'hidden');
      assert.equal(await stored(page, adapter), undefined);
      // A headless page is always visible.
      await page.evaluate(() => {
        Object.defineProperty(document, 'hidden', { value: true });
        document.dispatchEvent(new Event('visibilitychange'));
      });
      assert.equal(await stored(page, adapter), 'hidden');
    });

    it('saves on write', async (test) => {
      const page = await start(test, adapter, { saveOnWrite: true });
      await page.clock.install();
      await set(page, 'written');
      await page.clock.runFor(10);
      assert.equal(await stored(page, adapter), 'written');
    });

    it('removes the snapshot on clear', async (test) => {
      const page = await start(test, adapter);
      await save(page, 'old');
      await page.evaluate(() => cache.getConfig().storageAdapter.clear());
      assert.equal(await stored(page, adapter), undefined);
    });

    it('keeps the old snapshot when the quota is full, and saves again later', async (test) => {
      const page = await openPage(test);
      await sendForOrigin(page, 'Storage.overrideQuotaForOrigin', { quotaSize: 1_000_000 });
      await attachTo(page, adapter);
      await save(page, 'old');
      const failure = await page.evaluate(async () => {
        // Random, because IndexedDB compresses.
        const value = Array.from({ length: 400_000 }, Math.random).join();
        await cache.set({ key: 'key', value });
        return failureOf(cache.saveToStorage());
      });
      assert.deepEqual([failure.code, failure.cause], ['STORAGE_FAILED', 'QuotaExceededError']);
      assert.match(failure.message, location);
      assert.match(failure.message, /quota/i);
      assert.equal(await stored(page, adapter), 'old');
      await save(page, 'new');
      assert.equal(await stored(page, adapter), 'new');
    });

    it('reports denied storage, and works on in memory', async (test) => {
      const page = await openPage(test, '/sandboxed');
      await attachTo(page, adapter);
      await set(page, 'in memory');
      const failures = await page.evaluate(async () => [
        ...errors,
        await failureOf(cache.saveToStorage()),
      ]);
      assert.equal(failures.length, 2);
      for (const { code, cause, message } of failures) {
        assert.deepEqual([code, cause], ['STORAGE_FAILED', 'SecurityError']);
        assert.match(message, location);
      }
      assert.equal(await get(page), 'in memory');
    });
  });
}

describe('a reload with no other save', () => {
  for (const adapter of ['LocalStorageAdapter', 'SessionStorageAdapter']) {
    it(`loses nothing with ${adapter}`, async (test) => {
      const page = await start(test, adapter);
      await set(page, 'last');
      await reload(page, adapter);
      assert.equal(await get(page), 'last');
    });
  }

  // Chromium now and then drops what an unloading page commits, so only our part is certain.
  it('commits the snapshot to IndexedDB before the page goes', async (test) => {
    const page = await start(test, 'IndexedDBAdapter');
    await page.evaluate(() => {
      const { put } = IDBObjectStore.prototype;
      IDBObjectStore.prototype.put = function (text, key) {
        const { transaction } = this;
        const commit = transaction.commit.bind(transaction);
        transaction.commit = () => {
          commit();
          sessionStorage.setItem('committed', text);
        };
        return put.call(this, text, key);
      };
    });
    await set(page, 'last');
    await page.reload();
    const committed = await page.evaluate(() => sessionStorage.getItem('committed'));
    assert.equal(JSON.parse(committed).entries.key.value, 'last');
  });
});

describe('an IndexedDB database', () => {
  const adapter = 'IndexedDBAdapter';
  const mishaps = {
    deleted: (page) =>
      page.evaluate(
        () =>
          new Promise((onsuccess, onblocked) => {
            Object.assign(indexedDB.deleteDatabase('run-cache-data'), { onsuccess, onblocked });
          }),
      ),
    'closed without notice': (page) => page.evaluate(() => globalThis.connection.close()),
    'cleared by the browser': (page) =>
      sendForOrigin(page, 'Storage.clearDataForOrigin', { storageTypes: 'indexeddb' }),
  };

  for (const [name, mishap] of Object.entries(mishaps)) {
    it(`takes the next save after it is ${name}`, async (test) => {
      const page = await openPage(test);
      await page.evaluate(exposeConnection);
      await attachTo(page, adapter);
      for (const value of ['first', 'second']) {
        await save(page, 'old');
        await mishap(page);
        await save(page, value);
      }
      assert.equal(await stored(page, adapter), 'second');
      assert.deepEqual(await page.evaluate(() => errors), []);
    });
  }

  it('can be deleted after an adapter was closed while it was opening', async (test) => {
    const page = await openPage(test);
    const outcome = await page.evaluate(async () => {
      const opening = new runcache.IndexedDBAdapter();
      const saving = opening.save('text');
      opening.close();
      await saving;
      const text = await opening.load();
      const request = indexedDB.deleteDatabase('run-cache-data');
      const { type } = await new Promise((end) => (request.onsuccess = request.onblocked = end));
      return [text, type];
    });
    assert.deepEqual(outcome, ['text', 'success']);
  });

  function exposeConnection() {
    const { open } = IDBFactory.prototype;
    IDBFactory.prototype.open = function (...args) {
      const request = open.apply(this, args);
      request.addEventListener('success', () => (globalThis.connection = request.result));
      return request;
    };
  }
});

describe('in a browser', () => {
  it('rich values survive a reload', async (test) => {
    const value = {
      date: new Date(86_400_000),
      big: 2n ** 70n,
      pattern: /a+/gi,
      numbers: [NaN, -0, -Infinity, undefined],
      bytes: Uint8Array.from({ length: 256 }, (_, index) => index),
      floats: Float64Array.of(0.1, -2),
    };
    const page = await start(test, 'LocalStorageAdapter');
    await page.evaluate(async (value) => {
      const map = new Map([['set', new Set([value])]]);
      await cache.set({ key: 'key', value: map.set('self', map) });
    }, value);
    await reload(page, 'LocalStorageAdapter');
    const restored = await page.evaluate(async () => {
      const map = await cache.get('key');
      return [map.get('self') === map, map.get('set') instanceof Set, ...map.get('set')];
    });
    assert.deepEqual(restored, [true, true, value]);
  });

  it('glob selects keys', async (test) => {
    const page = await openPage(test);
    const values = await page.evaluate(async () => {
      for (const id of [1, 2, 3]) await cache.set({ key: `user:${id}`, value: id });
      return cache.get(runcache.glob('user:{1,3}'));
    });
    assert.deepEqual(values, [1, 3]);
  });

  it('FilesystemAdapter says that it needs Node', async (test) => {
    const page = await start(test, 'FilesystemAdapter');
    const [{ code, message }] = await page.evaluate(() => errors);
    assert.equal(code, 'STORAGE_FAILED');
    assert.match(message, /works only in Node/);
  });
});
