import { Redis } from 'ioredis';
import { connect } from '../../test/redis/servers.mjs';
import { importBuild } from '../harness/build.mjs';

const opened = [];

/** Takes a figure on a server of its own. The caches go first, or each would report an outage. */
export const on = (start, sample) => async (name) => {
  const server = await start();
  const stop = () => Promise.all(opened.map((cache) => cache.shutdown())).then(server.stop);
  return sample(server, name).finally(stop);
};

async function runCache(settings, ttl) {
  const { createCache } = await importBuild('index');
  const cache = createCache();
  opened.push(cache);
  await cache.configure({ evictionPolicy: 'LRU', ...settings });
  return {
    cache,
    get: (key) => cache.get(key),
    getMany: (keys) => cache.getMany(keys),
    set: (key, value, tags) => cache.set({ key, value, ttl, tags }),
    getOrSet: (key, sourceFn, tags) => cache.getOrSet({ key, sourceFn, ttl, tags }),
    delete: (key) => cache.delete(key),
  };
}

/** Each opens one node on a deployment, with room for `near` copies in memory, behind the same calls. */
export const contenders = {
  async 'runcache-ts'({ options }, { near, ttl }) {
    const { RedisStore } = await importBuild('redis');
    const store = new RedisStore({ client: connect(Redis, options) });
    // A busy machine should slow a run down, not end it.
    return runCache({ store, maxEntries: near, storeTimeout: 30_000 }, ttl);
  },

  'memory only': (_server, { near, ttl }) => runCache({ maxEntries: near }, ttl),

  /** The floor: one bare command for each call. Only `delete` tells other nodes. */
  async ioredis({ options }, { ttl, listens }) {
    const client = connect(Redis, options);
    const calls = {
      get: (key) => client.get(key),
      // MGET cannot cross a cluster's slots.
      getMany: (keys) =>
        client.isCluster ? Promise.all(keys.map((key) => client.get(key))) : client.mget(keys),
      set: (key, value) => client.set(key, value, 'PX', ttl),
      delete: (key) => Promise.all([client.del(key), client.publish('deleted', key)]),
    };
    if (!listens) return calls;

    const copies = new Map();
    const subscriber = connect(Redis, options).on('message', (_, key) => copies.delete(key));
    await subscriber.subscribe('deleted');
    async function get(key) {
      if (!copies.get(key)) copies.set(key, await client.get(key));
      return copies.get(key);
    }
    return { ...calls, get };
  },

  async bentocache({ options }, { near, ttl = null, listens = false }) {
    const { BentoCache, bentostore } = await import('bentocache');
    const { memoryDriver } = await import('bentocache/drivers/memory');
    const { redisBusDriver, redisDriver } = await import('bentocache/drivers/redis');
    const redis = bentostore().useL2Layer(redisDriver({ connection: connect(Redis, options) }));
    if (near > 0) {
      // Unserialized copies are its fastest, but it cannot read one that it filled from Redis.
      redis
        .useL1Layer(memoryDriver({ maxItems: near, serialize: listens || near === 1 }))
        .useBus(redisBusDriver({ connection: options }));
    }
    const cache = new BentoCache({ default: 'redis', stores: { redis } }).use();
    return {
      get: (key) => cache.get({ key }),
      getMany: (keys) => Promise.all(keys.map((key) => cache.get({ key }))),
      set: (key, value, tags) => cache.set({ key, value, ttl, tags }),
      getOrSet: (key, factory, tags) => cache.getOrSet({ key, factory, ttl, tags }),
      delete: (key) => cache.delete({ key }),
    };
  },
};
