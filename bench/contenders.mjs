import { VALUE } from './data.mjs';
import { importBuild } from './harness/build.mjs';

const source = async () => VALUE;

/** For those with no read-through call of their own. */
const withGetOrSet = ({ get, set }) => ({
  get,
  set,
  async getOrSet(key) {
    let value = await get(key);
    if (value === undefined) await set(key, (value = await source()));
    return value;
  },
});

/**
 * Each cache under LRU behind the same three calls, with `layers` pass-through middleware where it
 * has any. The imports are lazy, so that a process loads only its own contender.
 */
export const contenders = {
  async 'runcache-ts'({ entries, ttl, layers = 0, evictionPolicy = 'LRU' }) {
    const { RunCache } = await importBuild('index');
    await RunCache.configure({ maxEntries: entries, evictionPolicy });
    for (let i = 0; i < layers; i++) RunCache.use(async (value, _context, next) => next(value));
    return {
      get: (key) => RunCache.get(key),
      set: (key, value) => RunCache.set({ key, value, ttl }),
      getOrSet: (key) => RunCache.getOrSet({ key, sourceFn: source }),
    };
  },

  async 'lru-cache'({ entries, ttl, layers = 0 }) {
    const { LRUCache } = await import('lru-cache');
    const cache = new LRUCache({ max: entries, ttl, ttlResolution: 0, fetchMethod: source });
    const calls = {
      get: async (key) => cache.get(key),
      set: async (key, value) => cache.set(key, value),
      getOrSet: (key) => cache.fetch(key),
    };
    if (layers === 0) return calls;

    const { default: compose } = await import('koa-compose');
    const passThrough = Array.from({ length: layers }, () => async (_context, next) => next());
    const chain = compose([...passThrough, ({ key }) => calls.get(key)]);
    return { ...calls, get: (key) => chain({ key }) };
  },

  async 'run-cache'({ entries, ttl, layers = 0 }) {
    const { RunCache, EvictionPolicy } = (await import('run-cache')).default;
    await RunCache.configure({ maxEntries: entries, evictionPolicy: EvictionPolicy.LRU });
    for (let i = 0; i < layers; i++) await RunCache.use(async (value, _, next) => next(value));
    return withGetOrSet({
      get: (key) => RunCache.get(key),
      set: (key, value) => RunCache.set({ key, value, ttl }),
    });
  },

  async cacheable({ entries, ttl }) {
    const { Cacheable, createKeyv } = await import('cacheable');
    const cache = new Cacheable({ primary: createKeyv({ lruSize: entries, useClone: false }) });
    return {
      get: (key) => cache.get(key),
      set: (key, value) => cache.set(key, value, ttl),
      getOrSet: (key) => cache.getOrSet(key, source),
    };
  },

  async bentocache({ entries, ttl = null }) {
    const { BentoCache, bentostore } = await import('bentocache');
    const { memoryDriver } = await import('bentocache/drivers/memory');
    const memory = bentostore().useL1Layer(memoryDriver({ maxItems: entries, serialize: false }));
    const cache = new BentoCache({ default: 'memory', stores: { memory } }).use();
    return {
      get: (key) => cache.get({ key }),
      set: (key, value) => cache.set({ key, value, ttl }),
      getOrSet: (key) => cache.getOrSet({ key, factory: source, ttl }),
    };
  },

  /** The floor: it neither expires nor evicts. */
  async Map() {
    const map = new Map();
    return withGetOrSet({
      get: async (key) => map.get(key),
      set: async (key, value) => map.set(key, value),
    });
  },
};
