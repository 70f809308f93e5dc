import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { StoreError } from 'runcache-ts';
import { startCluster, until } from './servers.mjs';
import { cacheOn, deployed, DRIVERS, KEYS, newPrefix, onMasters } from './support.mjs';

const UNCACHED = { maxEntries: 0 };

async function ownerOf(redis, key) {
  const slot = await redis.masters()[0].call('cluster', 'keyslot', key);
  const counts = await onMasters(redis, 'cluster', 'countkeysinslot', slot);
  return { slot, owner: redis.masters()[counts.findIndex((count) => count > 0)] };
}

/** Opens the migration of a key's slot, as `redis-cli --cluster reshard` does. */
async function migration(redis, key, pick = (others) => others[0]) {
  const { slot, owner: from } = await ownerOf(redis, key);
  const to = pick(redis.masters().filter((master) => master !== from));
  const [fromId, toId] = await Promise.all([from, to].map((one) => one.call('cluster', 'myid')));
  await to.call('cluster', 'setslot', slot, 'importing', fromId);
  await from.call('cluster', 'setslot', slot, 'migrating', toId);
  const move = (...keys) =>
    from.call('migrate', '127.0.0.1', to.port, '', 0, 5000, 'keys', ...keys);
  async function finish() {
    const left = await from.call('cluster', 'getkeysinslot', slot, 1000);
    if (left.length > 0) await move(...left);
    for (const master of [to, from]) await master.call('cluster', 'setslot', slot, 'node', toId);
    // Or the next migration may overtake the news of this one, and leave its slot with no owner.
    await until(async () => {
      const views = await onMasters(redis, 'cluster', 'nodes');
      const epochs = views.map((view) => view.match(new RegExp(`${toId}( \\S+){6}`))[1]);
      return new Set(epochs).size === 1;
    }, 'the masters to agree on the epoch of the new owner');
  }
  return { move, finish };
}

for (const [version, Redis] of Object.entries(DRIVERS)) {
  describe(`a cluster, on ${version}`, () => {
    const config = ['cluster-require-full-coverage no'];
    const redis = deployed(startCluster, { config });
    const open = (t, prefix, settings) =>
      cacheOn(t, { client: redis.connect(Redis), prefix }, { ...UNCACHED, ...settings });

    for (const moved of ['neither', 'the cell', 'its list']) {
      test(`a slot stays usable in migration, when ${moved} has moved`, async (t) => {
        const prefix = newPrefix();
        const cache = await open(t, prefix, { storeTimeout: 10_000 });
        cache.on('error', ({ error }) => t.diagnostic(error.message));
        const [key, tags] = [`key ${prefix}`, [`tag ${prefix}`]];
        await cache.set({ key, value: 1, tags });
        const [entry, tag] = [`${prefix}:{k:${key}}`, `${prefix}:{t:${tags[0]}}`];
        const migrations = [await migration(redis, entry), await migration(redis, tag)];
        // In turn, since two masters that migrate to each other at once both block.
        if (moved === 'the cell')
          await migrations[0].move(entry).then(() => migrations[1].move(tag));
        if (moved === 'its list') await migrations[1].move(`${tag}:watchers`);

        assert.equal(await cache.incr(key), 2);
        assert.equal(await cache.getOrSet({ key: 'other', sourceFn: () => 3, tags }), 3);
        assert.deepEqual((await cache.keys()).sort(), [key, 'other']);
        assert.equal(await cache.invalidateByTag(tags[0]), true);
        assert.equal(cache.getStats().deletes, 2);
        await cache.set({ key, value: 4, tags });
        for (const { finish } of migrations) await finish();
        assert.deepEqual(await cache.getMany([key, 'other']), [4, undefined]);
      });
    }

    for (const [name, remove] of Object.entries({
      'a flush': (cache) => cache.flush(),
      'a pattern delete': (cache) => cache.delete('*'),
    })) {
      test(`${name} finds keys that move to a master whose scan has ended`, async (t) => {
        await onMasters(redis, 'flushall');
        const prefix = newPrefix();
        const cache = await open(t, prefix, { storeTimeout: 10_000 });
        const keys = KEYS.map((key) => key + prefix);
        await cache.setMany(keys.map((key) => ({ key, value: 1 })));
        const cells = keys.map((key) => `${prefix}:{k:${key}}`);
        const { owner: slow } = await ownerOf(redis, cells[0]);
        await slow.call(
          'eval',
          "for i = 1, 100000 do redis.call('SET', KEYS[1] .. i, 1) end",
          1,
          `{k:${keys[0]}}`,
        );
        const onSlow = await slow.call('keys', `${prefix}:{k:*}`);
        const moving = await Promise.all(
          onSlow.filter((cell) => cell !== cells[0]).map((cell) => migration(redis, cell)),
        );

        await onMasters(redis, 'config', 'resetstat');
        const removed = remove(cache);
        await until(async () => /cmdstat_scan/.test(await slow.call('info', 'commandstats')));
        await Promise.all(moving.map(({ finish }) => finish().catch(finish)));
        await removed;
        assert.deepEqual(new Set(await cache.getMany(keys)), new Set([undefined]));
      });
    }

    test('a flush finds a master whose first slot to be asked is migrating', async (t) => {
      const prefix = newPrefix();
      const cache = await open(t, prefix, { storeTimeout: 10_000 });
      await cache.setMany(KEYS.map((key) => ({ key, value: 1 })));
      // The search for masters begins at this key's slot.
      await redis.connect(DRIVERS['ioredis 5']).set('{0}', 1);
      const { finish } = await migration(redis, '{0}');
      await cache.flush();
      await finish();
      assert.deepEqual(new Set(await cache.getMany(KEYS)), new Set([undefined]));
    });

    test('keys that are on their way to a new master are usable, and flushed', async (t) => {
      const prefix = newPrefix();
      const cache = await open(t, prefix, { storeTimeout: 10_000 });
      await cache.set({ key: prefix, value: 1 });
      const cell = `${prefix}:{k:${prefix}}`;
      const newcomer = await redis.addMaster();
      const { move } = await migration(redis, cell, () => newcomer);
      await move(cell);
      assert.equal(await cache.incr(prefix), 2);
      await cache.flush();
      assert.deepEqual(await newcomer.call('keys', `${prefix}:*`), []);
    });

    test('one dead master costs only its own keys', async (t) => {
      await onMasters(redis, 'flushall');
      const prefix = newPrefix();
      const cache = await open(t, prefix, { storeTimeout: 300 });
      await cache.setMany(KEYS.map((key) => ({ key, value: 1 })));
      const { owner } = await ownerOf(redis, `${prefix}:{k:a}`);
      const lost = await owner.call('keys', `${prefix}:{k:*}`);
      const isLost = (key) => lost.includes(`${prefix}:{k:${key}}`);
      await owner.kill();

      for (let round = 0; round < 5; round++) {
        assert.deepEqual(
          await cache.getMany(KEYS),
          KEYS.map((key) => (isLost(key) ? undefined : 1)),
        );
        await assert.rejects(cache.set({ key: 'a', value: 2 }), StoreError);
        assert.equal(await cache.set({ key: KEYS.find((key) => !isLost(key)), value: 1 }), true);
      }
      await assert.rejects(cache.delete('a'), /since its last failures/);

      // Long enough for the link to be checked before the next change.
      await sleep(2100);
      for (const key of KEYS) if (!isLost(key)) await cache.set({ key, value: 2 });
    });
  });
}
