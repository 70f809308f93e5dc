import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { StoreError } from 'runcache-ts';
import { startCluster, startSingle, until } from './servers.mjs';
import { backendOn, cacheOn, deployed, newPrefix, proxyTo, put } from './support.mjs';
import { KEYS, proxiedClient, DRIVERS } from './support.mjs';

const BOUND = 400;
const subscriber = (link) => link.isSubscriber;
const caller = (link) => !link.isSubscriber;

describe('a bad link', { concurrency: 3 }, () => {
  const redis = deployed(startSingle);
  const ways = {
    url: ({ url }) => ({ url }),
    ...Object.fromEntries(
      Object.entries(DRIVERS).map(([version, Redis]) => [
        version,
        ({ port }) => ({ client: redis.connect(Redis, { port }) }),
      ]),
    ),
  };

  for (const [way, reach] of Object.entries(ways)) {
    describe(`with ${way}`, { concurrency: 1 }, () => {
      /** One node behind a proxy, and one that is not. */
      async function pair(t, open = cacheOn) {
        const proxy = await proxyTo(t, redis);
        const shared = { prefix: newPrefix(), maxStaleness: BOUND, connectTimeout: BOUND };
        const options = { ...reach(proxy), ...shared };
        const far = await open(t, options);
        return { proxy, far, options, direct: await open(t, { url: redis.url, ...shared }) };
      }

      test('a cut subscription discards the near copies', async (t) => {
        const { proxy, far, direct } = await pair(t);
        await far.set({ key: 'a', value: 'old' });
        proxy.silence(subscriber);
        await direct.set({ key: 'a', value: 'new' });
        proxy.heal();
        proxy.cut(subscriber);
        await sleep(BOUND);
        assert.equal(await far.get('a'), 'new');
      });

      test('a silent subscription is distrusted within the bound, and replaced', async (t) => {
        const { proxy, far, direct } = await pair(t);
        await far.set({ key: 'a', value: 'old' });
        proxy.silence(subscriber);
        await direct.set({ key: 'a', value: 'new' });
        await sleep(BOUND);
        assert.equal(await far.get('a'), 'new');

        await direct.set({ key: 'a', value: 'newer' });
        const heard = [];
        far.subscribe('b', (event) => heard.push(event));
        proxy.heal();
        await until(async () => (await direct.set({ key: 'b', value: 1 }), heard.length > 0));
        await sleep(BOUND / 2);
        assert.equal(await far.get('a'), 'newer');
      });

      test('a silent connection for calls is replaced, and a given one left open', async (t) => {
        const { proxy, far, direct, options } = await pair(t);
        const first = [...proxy.links].filter(caller);
        proxy.silence((link) => first.includes(link));
        await until(() => far.set({ key: 'a', value: 'through' }));
        assert.equal(await direct.get('a'), 'through');
        assert.equal(proxy.links.has(first[0]), !!options.client);
      });

      test('an increment whose answer is lost rejects, and counts once', async (t) => {
        const { proxy, far, direct } = await pair(t);
        await far.set({ key: 'count', value: 1 });
        const counting = far.update('count', (count) => (proxy.dropReplies(caller), count + 1));
        const rejected = assert.rejects(counting, StoreError);
        await until(async () => (await direct.get('count')) === 2);
        proxy.heal();
        proxy.cut();
        await rejected;
        await until(() => far.set({ key: 'back', value: true }));
        assert.equal(await far.get('count'), 2);
      });

      test('a write that was cut off is not sent again over a later one', async (t) => {
        const { proxy, far, direct } = await pair(t, backendOn);
        await far.catchUp();
        proxy.silence();
        const rejected = assert.rejects(far.apply('a', put()), /closed before it answered/);
        await direct.apply('a', put({ version: 'later' }));
        proxy.cut();
        await rejected;
        proxy.heal();
        const [cell] = await until(() => far.read(['a'], 'head'));
        assert.equal(cell.version, 'later');
      });

      test('a write that found no connection is never sent', async (t) => {
        const { proxy, far } = await pair(t, backendOn);
        await far.catchUp();
        proxy.silence();
        proxy.cut();
        await until(() => far.told.until === 0);
        await sleep(20);
        await assert.rejects(far.apply('a', put()), /no connection to Redis within 400 ms/);
        proxy.heal();
        proxy.cut();
        const [cell] = await until(() => far.read(['a'], 'head'));
        assert.equal(cell.head, undefined);
        assert.equal(far.told.errors.length, 1);
      });

      test('a writer that dies before its answer has still told the others', async (t) => {
        const { proxy, far, direct } = await pair(t);
        await direct.set({ key: 'a', value: 'old' });
        proxy.dropReplies();
        const rejected = assert.rejects(far.set({ key: 'a', value: 'new' }), StoreError);
        await until(async () => (await direct.get('a')) === 'new');
        proxy.cut();
        await rejected;
      });
    });
  }
});

describe('a bad link to one master of a cluster', () => {
  const redis = deployed(startCluster);

  for (const [version, Redis] of Object.entries(DRIVERS)) {
    async function pair(t) {
      const { client, proxies } = await proxiedClient(t, redis, Redis);
      const shared = { prefix: newPrefix(), maxStaleness: BOUND };
      const far = backendOn(t, { client, ...shared });
      const direct = backendOn(t, { client: redis.connect(Redis), ...shared });
      await until(() => far.told.until > 0);
      return { proxy: proxies[1], far, direct };
    }
    const putAll = (backend, version) => KEYS.map((key) => backend.apply(key, put({ version })));

    test(`${version}: one silent subscription stops all vouching`, async (t) => {
      const { proxy, far } = await pair(t);
      const silencedAt = Date.now();
      proxy.silence(subscriber);
      await sleep(BOUND);
      assert.ok(far.told.until <= silencedAt + BOUND);
      proxy.heal();
      await until(() => far.told.until > Date.now());
    });

    test(`${version}: writes that were cut off are not sent again`, async (t) => {
      const { proxy, far, direct } = await pair(t);
      proxy.dropReplies(caller);
      const outcomes = Promise.allSettled(putAll(far, 'first'));
      const allAre = async (version) =>
        (await direct.read(KEYS, 'head')).every((cell) => cell.version === version);
      await until(() => allAre('first'));
      await Promise.all(putAll(direct, 'later'));
      proxy.heal();
      proxy.cut(caller);
      assert.ok((await outcomes).some(({ status }) => status === 'rejected'));
      // Longer than a cluster client waits before it tries again.
      await sleep(BOUND);
      assert.ok(await allAre('later'));
    });

    test(`${version}: a silent connection for calls is replaced`, async (t) => {
      const { proxy, far } = await pair(t);
      const { resets } = far.told;
      const first = [...proxy.links].filter(caller);
      proxy.silence((link) => first.includes(link));
      await until(() => far.told.resets > resets && far.told.until > Date.now());
      assert.ok((await Promise.all(putAll(far, 'through'))).every(({ applied }) => applied));
    });
  }
});
