// The cache must not overload itself, nor blame a healthy server.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, test } from 'node:test';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { StoreError } from 'runcache-ts';
import { startSingle, until } from './servers.mjs';
import { cacheOn, deployed, DRIVERS, KEYS, newPrefix, onMasters, proxyTo } from './support.mjs';

const many = (length, make) => Array.from({ length }, (_, index) => make(index));
const stall = (span) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, span);

async function open(t, options, config) {
  const cache = await cacheOn(t, { prefix: newPrefix(), ...options }, config);
  const errors = [];
  cache.on('error', ({ error }) => errors.push(error.message));
  return { cache, errors };
}

describe('under load', () => {
  const redis = deployed(startSingle);
  const call = (...command) => redis.masters()[0].call(...command);

  async function fill(view, prefix, count) {
    await view.set({ key: 'big:seed', value: 1 });
    const [seed] = await call('keys', `${prefix}:*seed}`);
    const copy =
      "for i = 1, ARGV[1] do redis.call('COPY', KEYS[1], KEYS[1]:sub(1, -2) .. i .. '}') end";
    await call('eval', copy, 1, seed, count);
  }

  test('a burst of loads is stored whole, though its queue is longer than a lease', async (t) => {
    const proxy = await proxyTo(t, redis);
    const { cache, errors } = await open(t, { url: proxy.url }, { storeTimeout: 10_000 });
    proxy.delay = 400;
    const load = (at) => cache.getOrSet({ key: `k${at}`, sourceFn: () => at, tags: ['a', 'b'] });
    await Promise.all(many(13_000, load));
    assert.deepEqual([cache.getStats().sets, errors], [13_000, []]);
  });

  test('reads of a hot key in many turns share a few fetches', async (t) => {
    const proxy = await proxyTo(t, redis);
    const { cache } = await open(t, { url: proxy.url }, { maxEntries: 0 });
    await cache.set({ key: 'hot', value: 1 });
    await call('config', 'resetstat');
    proxy.delay = 300;
    const reads = [];
    while (reads.push(cache.get('hot')) < 200) await nextTurn();
    assert.deepEqual(await Promise.all(reads), Array(200).fill(1));
    assert.ok(/cmdstat_hmget:calls=(\d+)/.exec(await call('info', 'commandstats'))[1] < 10);
  });

  for (const [name, read] of Object.entries({
    getMany: (cache, keys) => cache.getMany(keys),
    getOrSetMany: (cache, keys) => cache.getOrSetMany({ keys, sourceFn: () => [] }),
  })) {
    test(`${name} of large values does not pile them up in Redis`, async (t) => {
      const { cache } = await open(t, { url: redis.url }, { maxEntries: 0, storeTimeout: 10_000 });
      const [keys, value] = [many(60, String), 'x'.repeat(1e6)];
      await cache.setMany(keys.map((key) => ({ key, value })));
      // Redis closes a connection that is owed more than this.
      await call('config', 'set', 'client-output-buffer-limit', 'normal 16mb 0 0');
      t.after(() => call('config', 'set', 'client-output-buffer-limit', 'normal 0 0 0'));
      assert.ok((await read(cache, keys)).every((found) => found === value));
      await cache.flush();
    });
  }

  test('an entry with thousands of tags makes no large command', async (t) => {
    const { cache } = await open(t, { url: redis.url }, { maxEntries: 0, storeTimeout: 10_000 });
    const tags = many(5000, String);
    await call('config', 'resetstat');
    await cache.set({ key: 'k', value: 1, tags });
    assert.ok(/cmdstat_evalsha:calls=(\d+)/.exec(await call('info', 'commandstats'))[1] >= 45);
    assert.deepEqual([await cache.get('k'), await cache.invalidateByTag('4999')], [1, true]);
  });

  test('a pattern delete holds only a page of keys at a time', async (t) => {
    const prefix = newPrefix();
    const { cache, errors } = await open(t, { url: redis.url, prefix });
    await fill(cache, prefix, 20_000);
    let [running, most] = [0, 0];
    cache.use(
      (value, _, next) => (
        (most = Math.max(most, ++running)),
        next(value).finally(() => running--)
      ),
    );
    assert.equal(await cache.delete('big:*'), true);
    assert.deepEqual([await cache.size(), errors, most <= 1500], [0, [], true]);
  });

  test('a flush holds up no other namespace', async (t) => {
    const prefix = newPrefix();
    const { cache } = await open(t, { url: redis.url, prefix }, { maxEntries: 0 });
    const [big, other] = [cache.namespace('big'), cache.namespace('other')];
    await fill(big, prefix, 20_000);
    const order = [];
    const flushed = big.flush().then(() => order.push('flush'));
    const invalidated = big.invalidateByTag('t');
    const later = big.set({ key: 'later', value: 1 });
    await other.set({ key: 'k', value: 1, tags: ['t'] });
    order.push(await other.get('k'), await other.invalidateByTag('t'));
    await Promise.all([flushed, invalidated, later]);
    assert.deepEqual([order, await big.keys()], [[1, true, 'flush'], ['later']]);
  });
});

describe('false failures', () => {
  const redis = deployed(startSingle);

  for (const [version, Redis] of Object.entries(DRIVERS)) {
    test(`${version}: a stall while connecting or sending fails nothing`, async (t) => {
      const options = { client: redis.connect(Redis), connectTimeout: 300 };
      const opening = open(t, options, { maxEntries: 0, storeTimeout: 300 });
      stall(700);
      const { cache, errors } = await opening;
      const writes = Promise.all(KEYS.map((key) => cache.set({ key, value: 1 })));
      await new Promise(process.nextTick);
      stall(700);
      await writes;
      assert.deepEqual([await cache.get('a'), errors], [1, []]);
    });

    test(`${version}: a read outlives its connection`, async (t) => {
      const proxy = await proxyTo(t, redis);
      const client = redis.connect(Redis, { port: proxy.port });
      const { cache, errors } = await open(t, { client }, { maxEntries: 0, storeTimeout: 5000 });
      await cache.set({ key: 'a', value: 1 });
      proxy.cut(({ isSubscriber }) => !isSubscriber);
      assert.deepEqual([await cache.get('a'), errors], [1, []]);
    });
  }

  test('a first connection may take longer than storeTimeout', async (t) => {
    const proxy = await proxyTo(t, redis);
    proxy.delay = 600;
    const opening = open(t, { url: proxy.url, connectTimeout: 10_000 }, { storeTimeout: 300 });
    await sleep(100);
    proxy.delay = 0;
    const { cache } = await opening;
    assert.equal(await cache.set({ key: 'a', value: 1 }), true);
  });

  test('a write is the first call after a freeze in which Redis closed the connection', async (t) => {
    const program = `
      import { createCache } from 'runcache-ts';
      import { RedisStore } from 'runcache-ts/redis';
      const cache = createCache({ storeTimeout: 5000, logger: { error() {} } });
      await cache.configure({ store: new RedisStore({ url: '${redis.url}', maxStaleness: 400 }) });
      process.on('message', () => cache.incr('thawed').then(String, String).then((text) => process.send(text)));
      process.send('ready');`;
    const stdio = ['ignore', 'inherit', 'inherit', 'ipc'];
    const child = spawn(process.execPath, ['--input-type=module', '-e', program], { stdio });
    t.after(() => child.kill('SIGKILL'));
    await once(child, 'message');
    child.kill('SIGSTOP');
    child.send('request');
    await sleep(1200);
    await onMasters(redis, 'client', 'kill', 'type', 'normal');
    child.kill('SIGCONT');
    assert.equal((await once(child, 'message'))[0], '1');
  });
});

describe('a server that takes no writes', () => {
  const redis = deployed(startSingle);
  const nowhere = deployed(startSingle);
  const refusals = {
    NOREPLICAS: (isOn) => ['config', 'set', 'min-replicas-to-write', Number(isOn)],
    // Its primary is frozen, so it keeps the data that it has.
    READONLY: (isOn) => ['replicaof', ...(isOn ? ['127.0.0.1', nowhere.port] : ['no', 'one'])],
  };

  for (const [refusal, toggle] of Object.entries(refusals)) {
    test(`${refusal} fails no read, and its invalidations go through later`, async (t) => {
      nowhere.freeze();
      const options = { url: redis.url, prefix: newPrefix(), maxStaleness: 200 };
      const { cache } = await open(t, options, { maxEntries: 0 });
      await cache.setMany(['kept', 'gone'].map((key) => ({ key, value: 1, tags: [key] })));
      await onMasters(redis, ...toggle(true));
      await assert.rejects(cache.invalidateByTag('gone'), StoreError);
      for (let round = 0; round < 30; round++) {
        await assert.rejects(cache.set({ key: 'new', value: 1 }), new RegExp(refusal));
        assert.equal(await cache.getOrSet({ key: 'kept', sourceFn: () => 2 }), 1);
        assert.equal(await cache.getOrSet({ key: 'cold', sourceFn: () => 3 }), 3);
        assert.deepEqual(await cache.getMany(['kept', 'gone']), [1, undefined]);
        await sleep(20);
      }
      await onMasters(redis, ...toggle(false));
      const witness = await cacheOn(t, options, { maxEntries: 0 });
      await until(async () => !(await witness.has('gone')));
    });
  }
});

describe('a server that evicts', () => {
  const redis = deployed(startSingle, { config: ['maxmemory 4mb'] });
  const call = (...command) => redis.masters()[0].call(...command);

  test('under volatile-ttl, it takes entries before the epoch key', async (t) => {
    await call('config', 'set', 'maxmemory-policy', 'volatile-ttl');
    const cache = await cacheOn(t, { url: redis.url, prefix: 'ttl' });
    const epoch = await call('get', 'ttl:{0}:epoch');
    const value = 'x'.repeat(5000);
    for (let at = 0; at < 2000; at++) await cache.set({ key: `k${at}`, value, ttl: '30d' });
    assert.match(await call('info', 'stats'), /evicted_keys:\d{3}/);
    assert.equal(await call('get', 'ttl:{0}:epoch'), epoch);
  });

  test("evicted entries do not pile up in their tag's list", async (t) => {
    await call('flushall');
    await call('config', 'set', 'maxmemory-policy', 'volatile-random');
    const cache = await cacheOn(t, { url: redis.url, prefix: 'lru' }, { storeTimeout: 200 });
    // Only the entries have a TTL, so the list is never evicted.
    await cache.set({ key: 'lasting', value: 1, tags: ['t'] });
    const entry = (key) => ({ key, value: 'x'.repeat(2000), ttl: '1 h', tags: ['t'] });
    for (let round = 0; round < 125; round++)
      await cache.setMany(many(50, (at) => entry(`k${round}:${at}`)));
    await until(async () => (await call('zcard', 'lru:{t:t}:watchers')) < 2500);
    assert.equal(await cache.invalidateByTag('t'), true);
    assert.equal(await cache.size(), 0);
  });
});
