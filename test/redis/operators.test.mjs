import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { inspect } from 'node:util';
import { createCache } from 'runcache-ts';
import { RedisStore } from 'runcache-ts/redis';
import { freePort } from './server-process.mjs';
import { startSingle, until } from './servers.mjs';
import { cacheOn, deployed, DRIVERS, KEYS, newPrefix, onMasters } from './support.mjs';

const UNCACHED = { maxEntries: 0, storeTimeout: 10_000 };

describe('what Redis sends', () => {
  const redis = deployed(startSingle);
  const value = 'x'.repeat(1e6);

  /** The megabytes that Redis sends during a call. */
  async function sentDuring(call) {
    await onMasters(redis, 'config', 'resetstat');
    await call();
    const [stats] = await onMasters(redis, 'info', 'stats');
    return Math.floor(/total_net_output_bytes:(\d+)/.exec(stats)[1] / 1e6);
  }

  test('reads of one key that come together fetch it once, and each gets its own copy', async (t) => {
    const cache = await cacheOn(t, { url: redis.url, prefix: newPrefix() }, UNCACHED);
    await cache.set({ key: 'hot', value: Buffer.from(value) });
    let values;
    const read = async () => (values = await Promise.all(KEYS.map(() => cache.get('hot'))));
    assert.equal(await sentDuring(read), 1);
    values[0].fill(0);
    assert.equal(String(values[1]), value);
  });

  const removals = {
    delete: ['delete', (cache) => cache.delete('k')],
    'a pattern delete': ['delete', (cache) => cache.delete('k*')],
    'a tag invalidation': ['tag_invalidation', (cache) => cache.invalidateByTag('t')],
    flush: ['delete', (cache) => cache.flush()],
  };
  for (const [name, [event, remove]] of Object.entries(removals)) {
    test(`${name} fetches the value only for a listener on its key`, async (t) => {
      const cache = await cacheOn(t, { url: redis.url, prefix: newPrefix() }, UNCACHED);
      const view = cache.namespace('n');
      const heard = [];
      cache.on('error', ({ error }) => heard.push(error));
      cache.on(event, () => heard.push('another key'), { key: 'other' });
      await view.set({ key: 'k', value, tags: ['t'] });
      assert.equal(await sentDuring(() => remove(view)), 0);
      assert.equal(await view.has('k'), false);

      cache.on(event, (event) => heard.push(event.value === value));
      await view.set({ key: 'k', value, tags: ['t'] });
      await remove(view);
      assert.deepEqual(heard, [true]);
    });
  }
});

describe('a process that stalls for about as long as storeTimeout', () => {
  const redis = deployed(startSingle);

  test('does not blame Redis for calls that it had yet to send', async (t) => {
    const cache = await cacheOn(t, { url: redis.url }, { storeTimeout: 1000 });
    const writes = Promise.all(KEYS.map((key) => cache.set({ key, value: 1 })));
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1010);
    assert.deepEqual(await writes, Array(KEYS.length).fill(true));
  });
});

describe('a password that has been changed', () => {
  const redis = deployed(startSingle);

  for (const [version, Redis] of Object.entries(DRIVERS)) {
    test(`is in no error, on ${version}`, async (t) => {
      const [username, password] = [newPrefix(), 'the-old-password'];
      await onMasters(redis, 'acl', 'setuser', username, 'on', `>${password}`, '~*', '&*', '+@all');
      const client = redis.connect(Redis, { username, password });
      await client.ping();
      await onMasters(redis, 'acl', 'setuser', username, 'resetpass', '>another');

      const errors = [];
      const cache = createCache({ storeTimeout: 5000 });
      t.after(() => cache.shutdown());
      cache.on('error', ({ error }) => errors.push(error));
      await cache.configure({ store: new RedisStore({ client }) });
      const shown = inspect(errors, { depth: 10 });
      assert.match(shown, /WRONGPASS/);
      assert.doesNotMatch(shown, new RegExp(password));
    });
  }
});

describe('a user who may not run INFO', () => {
  const redis = deployed(startSingle);

  test('does not try to, if the URL turns the ready check off', async (t) => {
    await onMasters(redis, 'acl', 'setuser', 'app', 'on', '>pw', '~*', '&*', '+@all', '-info');
    const cache = await cacheOn(t, {
      url: `${redis.url.replace('//', '//app:pw@')}?enableReadyCheck=false`,
    });
    assert.equal(await cache.set({ key: 'k', value: 1 }), true);
    assert.deepEqual(await onMasters(redis, 'acl', 'log'), [[]]);
  });
});

describe('a cluster behind one endpoint', () => {
  const redis = deployed(async () =>
    startSingle({ config: ['cluster-enabled yes', `cluster-port ${await freePort()}`] }),
  );

  test('serves reads of several keys, and of entries with several tags', async (t) => {
    await onMasters(redis, 'cluster', 'addslotsrange', 0, 16_383);
    await until(async () => /cluster_state:ok/.test(await onMasters(redis, 'cluster', 'info')));
    const cache = await cacheOn(t, { url: redis.url }, UNCACHED);
    await cache.setMany(KEYS.map((key) => ({ key, value: key, tags: ['t', 'u'] })));
    assert.deepEqual(await cache.getMany(KEYS), KEYS);
    assert.equal(await cache.invalidateByTag('u'), true);
    assert.equal(await cache.size(), 0);
  });
});
