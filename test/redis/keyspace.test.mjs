import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { startCluster, startSingle, until } from './servers.mjs';
import { backendOn, cacheOn, deployed, newPrefix, onMasters, put } from './support.mjs';
import { KEYS, VERSIONS } from './support.mjs';

const Redis = VERSIONS['ioredis 6'];
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));

async function keysOf(master, pattern) {
  const [cursor, keys] = await master.call('scan', 0, 'match', pattern, 'count', 1e6);
  assert.equal(cursor, '0');
  return keys.sort();
}

describe('keys in a cluster', () => {
  // Without KEYS on the server, any use of it fails.
  const redis = deployed(startCluster, { config: ['rename-command KEYS ""'] });
  const open = (t, prefix, config) => cacheOn(t, { client: redis.connect(Redis), prefix }, config);

  for (const [prefix, start] of [
    ['plain', 'user:'],
    ['{tag}', '{tag}'],
    ['{}', '}'],
  ]) {
    test(`entries named ${start}… under ${prefix} spread over the masters`, async (t) => {
      const cache = await open(t, prefix, { maxEntries: 0 });
      await onMasters(redis, 'flushall');
      await cache.setMany(many(300, (at) => ({ key: start + at, value: at, tags: [start] })));
      for (const size of await onMasters(redis, 'dbsize')) assert.ok(size > 60, `${size} of 300`);
      assert.equal(await cache.size(), 300);
      await cache.invalidateByTag(start);
      assert.equal(await cache.size(), 0);
    });
  }

  test('no prefix sees or flushes the entries of another', async (t) => {
    const prefixes = ['a', 'a:b', 'a:{k', '*', '?', '[a]', 'a\\', '{', '%7B'];
    const caches = await Promise.all(prefixes.map((prefix) => open(t, prefix, { maxEntries: 0 })));
    for (const [at, cache] of caches.entries()) await cache.set({ key: `b:${at}`, value: at });
    for (const [at, cache] of caches.entries()) {
      assert.deepEqual(await cache.keys(), [`b:${at}`]);
      await cache.flush();
    }
  });

  test('names come back from a scan as they went in', async (t) => {
    const backend = backendOn(t, { client: redis.connect(Redis), prefix: newPrefix() });
    const names = ['', '%', '%7D', '}', '{}', '*', '[a]', '\\', 'a}:watchers', '😀'];
    await Promise.all(names.map((name) => backend.apply(name, put())));
    for (const start of names) {
      const { items } = await backend.scan(start);
      assert.deepEqual(items.sort(), names.filter((name) => name.startsWith(start)).sort());
    }
  });

  test('each notice is heard once, though every master sends it', async (t) => {
    const backend = backendOn(t, { client: redis.connect(Redis), prefix: newPrefix() });
    await backend.catchUp();
    const notices = [...KEYS, ...KEYS];
    await Promise.all(notices.map((notice) => backend.apply(notice, put({ notice }))));
    await sleep(200);
    assert.deepEqual(backend.told.notices.toSorted(), notices.toSorted());
  });

  test('calls follow a slot while it moves, and after', async (t) => {
    const backend = backendOn(t, { client: redis.connect(Redis), prefix: 'moving' });
    await backend.apply('a', put());
    const held = await Promise.all(redis.masters().map((master) => keysOf(master, 'moving:{a}')));
    const from = redis.masters().find((_, at) => held[at].length > 0);
    const to = redis.masters().find((master) => master !== from);
    const slot = await from.call('cluster', 'keyslot', 'a');
    const [fromId, toId] = await Promise.all([from, to].map((one) => one.call('cluster', 'myid')));
    await to.call('cluster', 'setslot', slot, 'importing', fromId);
    await from.call('cluster', 'setslot', slot, 'migrating', toId);
    const keys = await from.call('cluster', 'getkeysinslot', slot, 100);
    await from.call('migrate', '127.0.0.1', to.port, '', 0, 1000, 'keys', ...keys);

    const during = backend.apply('a', put({ ifVersion: 'v1', version: 'v2' }));
    await sleep(50);
    for (const master of [to, from]) await master.call('cluster', 'setslot', slot, 'node', toId);
    assert.equal((await during).applied, true);
    assert.equal((await backend.read(['a'], 'head'))[0].version, 'v2');
  });
});

describe('keys on one server', () => {
  const redis = deployed(startSingle);
  const call = (...command) => redis.masters()[0].call(...command);

  test('a long-lived tag sheds its expired entries while writes go on', async (t) => {
    const cache = await cacheOn(t, { url: redis.url, prefix: 'pruned' });
    const tags = ['tag'];
    await cache.set({ key: 'lasting', value: 1, tags });
    await cache.setMany(many(1500, (at) => ({ key: `brief${at}`, value: 1, ttl: 100.5, tags })));
    assert.equal(await call('zcard', 'pruned:{t:tag}:watchers'), 1501);
    const isPruned = async () => {
      await cache.set({ key: 'lasting', value: 1, tags });
      return (await call('zcard', 'pruned:{t:tag}:watchers')) === 1;
    };
    await until(isPruned, 'the watchers to be pruned', 5000);
  });

  test('nothing is left behind once all has run out', async (t) => {
    const options = { url: redis.url, prefix: 'brief', maxStaleness: 200, connectTimeout: 200 };
    const backend = backendOn(t, options);
    await until(() => backend.told.until > 0);
    await backend.apply('entry', put({ freshFor: 0.25, keepFor: 500.5 }));
    await backend.apply('lease', { type: 'lease', token: 'token', span: 500.5 });
    await backend.apply('tag', { type: 'watch', watcher: 'brief', span: 500.5, mark: 'mark' });
    const left = () => keysOf(redis.masters()[0], 'brief:*');
    const names = ['{0}:epoch', '{entry}', '{lease}', '{tag}', '{tag}:watchers'];
    assert.deepEqual(
      await left(),
      names.map((name) => `brief:${name}`),
    );
    backend.close();
    await until(async () => (await left()).length === 0, 'the keys to expire', 3000);
  });

  test("a client's keyPrefix comes first", async (t) => {
    const client = redis.connect(Redis, { keyPrefix: 'app*:' });
    const cache = await cacheOn(t, { client, prefix: 'inner' });
    await cache.set({ key: 'a', value: 1 });
    assert.equal(await call('exists', 'app*:inner:{k:a}'), 1);
    assert.deepEqual(await cache.keys(), ['a']);
  });

  test('each database has its own notices, however it was chosen', async (t) => {
    const client = redis.connect(Redis);
    await client.select(1);
    const ways = [{ url: `${redis.url}/1` }, { client }, { url: redis.url }];
    const backends = ways.map((way) => backendOn(t, { ...way, prefix: 'databases' }));
    const catchUp = () => Promise.all(backends.map((backend) => backend.catchUp()));
    await catchUp();
    await backends[0].apply('a', put());
    await catchUp();
    assert.deepEqual(
      backends.map(({ told }) => told.notices),
      [['put'], ['put'], []],
    );
  });

  test('a scan starts again on a new connection, which may be to another server', async (t) => {
    const backend = backendOn(t, { url: redis.url, prefix: 'scanned' });
    await Promise.all(many(5000, (at) => backend.apply(String(at), put())));
    let page = await backend.scan('');
    page = await backend.scan('', page.cursor);
    await redis.restart({ keepData: true });
    const seen = new Set();
    while (page.cursor) {
      page = await until(() => backend.scan('', page.cursor));
      for (const name of page.items) seen.add(name);
    }
    assert.equal(seen.size, 5000);
  });
});

describe('under maxmemory', () => {
  const redis = deployed(startSingle, { config: ['maxmemory 3mb'] });
  const call = (...command) => redis.masters()[0].call(...command);
  const filler = 'x'.repeat(10_000);

  test('invalidated entries stay gone, whichever keys were evicted', async (t) => {
    await call('config', 'set', 'maxmemory-policy', 'allkeys-random');
    const cache = await cacheOn(t, { url: redis.url, prefix: 'full' }, { maxEntries: 0 });
    const keys = many(200, String);
    await cache.setMany(keys.map((key) => ({ key, value: 'old', tags: [key] })));
    for (let at = 0; at < 300; at++) await cache.set({ key: `filler${at}`, value: filler });

    const left = new Set(await keysOf(redis.masters()[0], 'full:*'));
    const survivors = keys.filter((key) => left.has(`full:{k:${key}}`));
    const lostOnly = (lost, kept) =>
      survivors.some(
        (key) => !left.has(`full:{t:${key}}${lost}`) && left.has(`full:{t:${key}}${kept}`),
      );
    assert.ok(lostOnly(':watchers', ''), 'some entry outlived its listing');
    assert.ok(lostOnly('', ':watchers'), "some entry outlived its tag's mark");

    await call('config', 'set', 'maxmemory', '0');
    for (const key of keys) {
      await cache.invalidateByTag(key);
      await cache.set({ key: `next${key}`, value: 'new', tags: [key] });
    }
    assert.deepEqual(new Set(await cache.getMany(keys)), new Set([undefined]));
  });

  test('a full server refuses a write whole, and still takes invalidations', async (t) => {
    await call('config', 'set', 'maxmemory', '0', 'maxmemory-policy', 'noeviction');
    const cache = await cacheOn(t, { url: redis.url, prefix: newPrefix() }, { maxEntries: 0 });
    await cache.set({ key: 'plain', value: 'old' });
    await cache.set({ key: 'tagged', value: 'old', tags: ['tag'] });
    await call('config', 'set', 'maxmemory', '1');
    await assert.rejects(cache.set({ key: 'plain', value: 'new' }), /OOM/);
    assert.equal(await cache.get('plain'), 'old');
    await cache.delete('plain');
    await cache.invalidateByTag('tag');
    assert.deepEqual(await cache.getMany(['plain', 'tagged']), [undefined, undefined]);
  });
});
