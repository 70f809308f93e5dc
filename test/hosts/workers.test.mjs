// In real workerd, where a request's timers and promises end with it.
import assert from 'node:assert/strict';
import { after, before, describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { convertV4MiniflareOptions, Miniflare } from 'miniflare';

const here = fileURLToPath(new URL('.', import.meta.url));

async function startWorker(contents, compatibilityDate) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: here },
    bundle: true,
    format: 'esm',
    conditions: ['workerd', 'worker'],
    external: [
      'cloudflare:*',
      'node:*',
      'buffer',
      'ioredis',
      'redis',
      'better-sqlite3',
      'rocksdb-native',
      'firebase',
    ],
    write: false,
  });
  const [{ text: script }] = outputFiles;
  const options = { modules: true, script, compatibilityDate, cf: false, host: '127.0.0.1' };
  const worker = new Miniflare(convertV4MiniflareOptions(options));
  return {
    stop: () => worker.dispose(),
    async ask(query) {
      const init = { method: 'POST', body: JSON.stringify(query) };
      const response = await worker.dispatchFetch('http://127.0.0.1/', init);
      const text = await response.text();
      assert.equal(response.status, 200, text);
      return JSON.parse(text).answer;
    },
  };
}

async function until(check) {
  for (const end = Date.now() + 15_000; !(await check()); await sleep(10))
    assert.ok(Date.now() < end, `Gave up waiting for: ${check}`);
}

for (const [date, hasNodeModules] of [
  ['2026-12-01', true],
  ['2025-01-01', false],
]) {
  describe(`Workers, as of ${date}`, () => {
    let worker;
    before(async () => {
      worker = await startWorker("export { default } from './workers.worker.mjs'", date);
    });
    after(() => worker.stop());

    const ask = (call, key, more) => worker.ask({ call, key, ...more });
    const loadsOf = async (key) => (await ask('seen')).loads[key];
    /** Ends a request in the middle of a load that would end once `key` is opened. */
    const abandon = async (call, key, more) =>
      assert.equal(
        await ask(call, key, { gate: key, value: 'first', leaves: 'now', ...more }),
        'left',
      );
    const open = (key) => ask('open', key, { gate: key });

    test('a TTL that was set at module scope starts with the first call', async () => {
      assert.equal(await ask('get', 'briefly from module scope'), 'here');
      await until(async () => (await ask('get', 'briefly from module scope')) === undefined);
      assert.equal(await ask('get', 'from module scope'), 'here');
    });

    for (const pause of [0, 400]) {
      test(`${pause} ms after a request ends mid-load, a caller loads and stores its own value`, async () => {
        const key = `abandoned ${pause}`;
        await abandon('getOrSet', key);
        await sleep(pause);
        assert.equal(await ask('getOrSet', key, { value: 'second' }), 'second');
        assert.equal(await ask('get', key), 'second');
      });
    }

    test('a batch outlives a dead batch', async () => {
      await abandon('getOrSetMany', 'batch');
      assert.deepEqual(await ask('getOrSetMany', 'batch', { value: 'second' }), ['second']);
    });

    for (const [call, answer] of Object.entries({ get: 'first', refetch: true })) {
      test(`${call} runs an entry's source again if its load has died`, async () => {
        const key = `own source for ${call}`;
        await ask('set', key, { gate: key, value: 'first' });
        await abandon('get', key);
        await open(key);
        assert.equal(await ask(call, key), answer);
        assert.equal(await ask('peek', key), 'first');
      });
    }

    test('a caller that outlives a load does not bring back what was deleted meanwhile', async () => {
      await ask('set', 'deleted', { gate: 'deleted' });
      await abandon('get', 'deleted');
      const read = ask('get', 'deleted');
      await ask('delete', 'deleted');
      await open('deleted');
      await read;
      assert.equal(await ask('get', 'deleted'), undefined);
    });

    test("a caller that is waiting when the load's request ends loads its own value", async () => {
      const first = ask('getOrSet', 'orphaned', { gate: 'never', leaves: 'orphaned' });
      await until(() => loadsOf('orphaned'));
      const others = ['second', 'second'].map((value) => ask('getOrSet', 'orphaned', { value }));
      await sleep(100);
      await open('orphaned');
      assert.deepEqual(await Promise.all([first, ...others]), ['left', 'second', 'second']);
    });

    test("a source's failure reaches the requests that share its load", async () => {
      const read = () => ask('getOrSet', 'failing', { gate: 'failing', value: 'throw' });
      const first = read();
      await until(() => loadsOf('failing'));
      const second = read();
      await sleep(100);
      await open('failing');
      assert.deepEqual(await Promise.all([first, second]), ['failed', 'failed']);
    });

    test('requests share a slow load for as long as its request lives', async () => {
      const read = (value) => ask('getOrSet', 'shared', { gate: 'shared', value });
      const first = read('first');
      await until(() => loadsOf('shared'));
      const others = [read('second'), read('third')];
      await sleep(700);
      await open('shared');
      assert.deepEqual(await Promise.all([first, ...others]), ['first', 'first', 'first']);
      assert.equal(await loadsOf('shared'), 1);
    });

    test("a request can cancel another's load", async () => {
      const set = ask('set', 'cancelled', { gate: 'cancelled', options: { eager: true } });
      await until(() => loadsOf('cancelled'));
      await ask('delete', 'cancelled');
      await open('cancelled');
      assert.deepEqual([await set, await ask('peek', 'cancelled')], [false, undefined]);
    });

    test('a request can cancel the load of one that has ended', async () => {
      await abandon('set', 'left eager', { options: { eager: true } });
      assert.equal(await ask('delete', 'left eager'), false);
    });

    test('a change does not wait for ever behind one whose request has ended', async () => {
      await abandon('hangingUpdate', 'counter');
      assert.equal(await ask('incr', 'counter'), 1);
    });

    for (const waits of ['imported', 'bound']) {
      test(`a load outlasts its request, with ${waits} waitUntil`, async () => {
        await abandon('getOrSet', waits, { waits });
        await sleep(400);
        await open(waits);
        assert.equal(await ask('getOrSet', waits, { value: 'second' }), 'first');
        assert.equal(await loadsOf(waits), 1);
      });
    }

    test('a waitUntil that throws is reported, and harms no key', async () => {
      await abandon('getOrSet', 'unbound', { waits: 'unbound' });
      assert.equal(
        await ask('getOrSet', 'unbound', { waits: 'unbound', value: 'second' }),
        'second',
      );
      const [key, message] = (await ask('seen')).errors[0];
      assert.equal(key, 'unbound');
      assert.match(message, /Illegal invocation/);
    });

    test('a refresh that has died is started again', async () => {
      const options = { ttl: 20, staleWhileRevalidate: '1h' };
      await ask('getOrSet', 'stale', { value: 'old', options });
      await sleep(30);
      assert.equal(await ask('getOrSet', 'stale', { gate: 'never', options }), 'old');
      await until(
        async () => (await ask('getOrSet', 'stale', { value: 'new', options })) === 'new',
      );
    });

    test('a call on any key does the work of a timer that has died', async () => {
      await ask('set', 'expiring', { options: { ttl: 100, eager: true } });
      await ask('set', 'polled', { options: { ttl: 100, autoRefetch: true } });
      await sleep(150);
      await ask('get', 'from module scope');
      assert.ok((await ask('seen')).expired.includes('expiring'));
      assert.ok((await loadsOf('polled')) >= 2);
    });

    test("a refresh never runs in another request's context", async () => {
      await ask('setFromContext', 'mine', {
        user: 'Ada',
        options: { ttl: 300, autoRefetch: true },
      });
      await until(async () => {
        const value = await ask('get', 'mine', { user: 'Bob' });
        assert.match(value, hasNodeModules ? /^(Ada|nobody)$/ : /^nobody$/);
        return value === 'nobody';
      });
    });

    test('the codecs work', async () => {
      const value = { text: 'abc'.repeat(1000) };
      await ask('setSealed', 'sealed', { value });
      assert.deepEqual(await ask('getSealed', 'sealed'), value);
    });
  });
}

for (const [entry, Store, options] of [
  ['redis', 'RedisStore', { url: 'redis://127.0.0.1:1' }],
  ['sqlite', 'SqliteStore', { path: 'cache.db' }],
  ['rocksdb', 'RocksDbStore', { path: 'cache' }],
  ['firebase', 'FirebaseStore', {}],
]) {
  test(`${Store} says that it does not work on Workers`, async (t) => {
    const script = `import { ${Store} } from 'runcache-ts/${entry}';
      export default { fetch() {
        try { new ${Store}(${JSON.stringify(options)}); }
        catch ({ code, message }) { return Response.json({ answer: [code, message] }); }
      } };`;
    const worker = await startWorker(script, '2026-12-01');
    t.after(worker.stop);
    const [code, message] = await worker.ask({});
    assert.equal(code, 'UNSUPPORTED');
    assert.match(message, new RegExp(`^${Store} does not work on Cloudflare Workers`));
  });
}

test('a store that can work there serves the request that made its cache, and refuses others', async (t) => {
  const worker = await startWorker("export { default } from './workers.store.mjs'", '2026-12-01');
  t.after(worker.stop);
  const refusal = /^KeyvStore cannot be shared between requests on Cloudflare Workers/;
  assert.match(await worker.ask({ cache: 'module' }), refusal);
  assert.equal(await worker.ask({ cache: 'own', value: 'first' }), 'first');
  assert.equal(await worker.ask({ cache: 'own', value: 'second' }), 'first');
  assert.equal(await worker.ask({ cache: 'kept' }), 'first');
  assert.match(await worker.ask({ cache: 'kept' }), refusal);
});

test('a package that was first imported in the context of one request serves the next', async (t) => {
  const script = `import { AsyncLocalStorage } from 'node:async_hooks';
    const requests = new AsyncLocalStorage();
    export default { fetch: () => requests.run({}, async () => {
      const { RunCache } = await import('runcache-ts');
      return Response.json({ answer: await RunCache.incr('visits', 1, { ttl: '1h' }) });
    }) };`;
  const worker = await startWorker(script, '2026-12-01');
  t.after(worker.stop);
  assert.deepEqual([await worker.ask({}), await worker.ask({})], [1, 2]);
});
