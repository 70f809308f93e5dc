import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect, promisify } from 'node:util';
import { RedisStore } from 'runcache-ts/redis';
import { install, RELEASES } from './drivers.mjs';
import { startSingle, until } from './servers.mjs';
import { backendOn, cacheOn, deployed, newPrefix, proxyTo, put } from './support.mjs';
import { DRIVERS, NODE_REDIS, VERSIONS } from './support.mjs';

const LOADERS = { module: 'await import', commonjs: 'require' };

/** The arguments for Node to run some code that has a `cache`. */
const program = (type, options, code) => [
  `--input-type=${type}`,
  '--eval',
  `const { createCache } = ${LOADERS[type]}('runcache-ts');
   const { RedisStore } = ${LOADERS[type]}('runcache-ts/redis');
   const cache = createCache({ store: new RedisStore(${JSON.stringify(options)}) });
   ${code}`,
];
const run = (args, cwd) => promisify(execFile)(process.execPath, args, { cwd, timeout: 20_000 });

describe('clients', () => {
  const redis = deployed(startSingle);

  for (const type of Object.keys(LOADERS)) {
    const count = () =>
      program(
        type,
        { url: redis.url, prefix: newPrefix() },
        'cache.incr("a").then(console.log, (error) => console.log(error.message))',
      );

    for (const { name, folder } of RELEASES) {
      test(`a ${type} script on ${name} gets its answer, and exits by itself`, async () => {
        assert.deepEqual(await run(count(), install(folder)), { stdout: '1\n', stderr: '' });
      });
    }

    test(`a ${type} script without a driver is told what to install`, async () => {
      assert.match((await run(count(), install())).stdout, /npm install ioredis/);
    });
  }

  test("a killed process's lease is taken over", async (t) => {
    const options = { url: redis.url, prefix: newPrefix() };
    const hang = 'new Promise(() => (console.log("loading"), setInterval(() => {}, 1000)))';
    const load = `cache.getOrSet({ key: 'a', sourceFn: () => ${hang} })`;
    const holder = spawn(process.execPath, program('module', options, load));
    t.after(() => holder.kill('SIGKILL'));
    await once(holder.stdout, 'data');

    const caches = [await cacheOn(t, options), await cacheOn(t, options)];
    const sourceFn = t.mock.fn(() => 'taken over');
    const values = Promise.all(caches.map((cache) => cache.getOrSet({ key: 'a', sourceFn })));
    await caches[0].has('a');
    assert.equal(sourceFn.mock.callCount(), 0);
    holder.kill('SIGKILL');
    assert.deepEqual(await values, ['taken over', 'taken over']);
    assert.equal(sourceFn.mock.callCount(), 1);
  });

  for (const [version, Redis] of Object.entries(DRIVERS)) {
    test(`shutdown closes the store's connections, and not a client of ${version}`, async (t) => {
      const proxy = await proxyTo(t, redis);
      const client = redis.connect(Redis, { port: proxy.port });
      const caches = [await cacheOn(t, { client }), await cacheOn(t, { url: proxy.url })];
      assert.equal(proxy.links.size, 4);
      for (const cache of caches) await cache.shutdown();
      await until(() => proxy.links.size === 1);
      assert.equal(await client.ping(), 'PONG');
    });
  }

  for (const [version, Redis] of Object.entries(VERSIONS)) {
    for (const extra of [
      { lazyConnect: true, enableOfflineQueue: false },
      { enableAutoPipelining: true, stringNumbers: true },
      { protocol: 3, replyMapping: 'resp3' },
      { protocol: 2, autoResendUnfulfilledCommands: false, commandTimeout: 5000 },
    ]) {
      test(`${version} works with ${inspect(extra, { breakLength: Infinity })}`, async (t) => {
        const backend = backendOn(t, { client: redis.connect(Redis, extra), prefix: newPrefix() });
        await backend.catchUp();
        assert.equal((await backend.apply('a', put())).applied, true);
        assert.equal((await backend.apply('a', put({ ifVersion: '' }))).applied, false);
        const [cell] = await backend.read(['a'], 'whole');
        assert.deepEqual([cell.body, cell.isWatched], ['body', false]);
        await backend.catchUp();
        assert.deepEqual(backend.told.notices, ['put']);
      });
    }
  }

  for (const [version, driver] of Object.entries(NODE_REDIS)) {
    for (const extra of [
      { RESP: 2 },
      { RESP: 3, commandOptions: { typeMapping: { 58: String } } },
    ]) {
      test(`${version} works with RESP ${extra.RESP}`, async (t) => {
        const options = { client: redis.connect(driver, extra), prefix: newPrefix() };
        const cache = await cacheOn(t, options, { maxEntries: 0 });
        await cache.set({ key: 'a', value: Buffer.of(0, 255), tags: ['t'] });
        assert.deepEqual(await cache.get('a'), Buffer.of(0, 255));
        assert.equal(await cache.invalidateByTag('t'), true);
      });
    }

    test(`${version} is left for its owner to connect, and followed to its database`, async (t) => {
      const client = driver.createClient({ url: redis.url });
      const shared = { prefix: newPrefix(), connectTimeout: 100 };
      const early = await cacheOn(t, { client, ...shared });
      await assert.rejects(early.set({ key: 'a', value: 0 }), /call `connect\(\)`/);
      await early.shutdown();

      await (await client.connect()).select(2);
      const own = await cacheOn(t, { client, ...shared });
      t.after(() => client.destroy());
      const other = await cacheOn(t, { url: `${redis.url}/2`, ...shared });
      await other.set({ key: 'a', value: 1 });
      await own.set({ key: 'a', value: 2 });
      await until(async () => (await other.get('a')) === 2);
    });

    test(`a Sentinel client or a pool of ${version} is refused by name`, () => {
      const sentinel = driver.createSentinel({ name: 'none', sentinelRootNodes: [] });
      for (const client of [sentinel, driver.createClientPool({ url: redis.url })])
        assert.throws(() => new RedisStore({ client }), /a client or a cluster from redis 5 or 6/);
    });
  }

  test('a user who may not publish cannot write, and the error holds no value', async (t) => {
    const [server] = redis.masters();
    await server.call('acl', 'setuser', 'mute', 'on', '>right', '~*', '+@all', 'resetchannels');
    const as = (password) => ({
      url: redis.url.replace('//', `//mute:${password}@`),
      prefix: 'acl',
    });
    await assert.rejects(
      backendOn(t, as('right')).apply('a', put({ body: 'private' })),
      (error) => {
        assert.match(error.message, /may not publish to acl:notices:0/);
        return !inspect(error, { depth: 5 }).includes('private');
      },
    );
    assert.equal(await server.call('exists', 'acl:{a}'), 0);
    await assert.rejects(backendOn(t, as('wrong')).read(['a'], 'head'), /WRONGPASS/);
  });

  test('a shutdown while connecting reports nothing, and leaves no connection', async (t) => {
    const proxy = await proxyTo(t, redis);
    for (let delay = 0; delay < 30; delay++) {
      const backend = backendOn(t, { url: proxy.url });
      const caughtUp = backend.catchUp();
      await sleep(delay);
      backend.close();
      await caughtUp;
      assert.deepEqual(backend.told.errors, []);
    }
    await until(() => proxy.links.size === 0);
  });

  test('bad options are refused by name', () => {
    const { url } = redis;
    const lazy = (extra) => redis.connect(VERSIONS['ioredis 5'], { lazyConnect: true, ...extra });
    for (const [options, message] of [
      [undefined, /`client` or `url`/],
      [{}, /either/],
      [{ url, client: lazy() }, /either/],
      [{ client: {} }, /from ioredis/],
      [{ url: 'http://user:secret@127.0.0.1' }, /^(?!.*secret).*redis:\/\//],
      [{ url, prefix: '' }, /`prefix`/],
      [{ url, prefix: '\ud800' }, /`prefix`/],
      [{ url, maxStaleness: NaN }, /`maxStaleness`/],
      [{ url, connectTimeout: '1s' }, /`connectTimeout`/],
      [{ url, prefx: 'a' }, /`prefx`/],
      [{ client: lazy({ keyPrefix: '{app}' }) }, /`keyPrefix`/],
    ]) {
      assert.throws(() => new RedisStore(options), { code: 'INVALID_ARGUMENT', message });
    }
  });
});
