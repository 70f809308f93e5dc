import { zeroCounts } from '../events/stats';
import { bindView } from './bind-methods';
import type { Cache } from './cache';
import { Core } from './core';
import { PERSISTENCE } from './internals';
import { configure, shutdown, use } from './lifecycle';
import { getStats } from './looking';
import { Persistence } from './persistence';
import { Scope } from './scope';
import { DEFAULT_SETTINGS, hasLimit, mergeSettings, type CacheConfig } from './settings';
import { LoadContext } from './source-context';

/** Creates an independent cache. With a size limit and no `evictionPolicy`, it uses `LRU`. */
export function createCache(config?: CacheConfig): Cache;
/** Creates a cache typed as holding `V`. Nothing is checked at run time. */
export function createCache<V>(config?: CacheConfig): Cache<V, V>;
/** Repeats the first overload, because `ReturnType` uses the last one. */
export function createCache(config?: CacheConfig): Cache;
export function createCache(config: CacheConfig = {}): Cache {
  const settings = mergeSettings(DEFAULT_SETTINGS, config);
  if (hasLimit(settings) && !config.evictionPolicy) settings.evictionPolicy = 'LRU';
  const cache = bindMethods(new Core(LoadContext));
  void cache.configure(settings);
  return cache;
}

export function bindMethods(core: Core): Cache {
  const close = (): Promise<void> => shutdown(core, persistence);
  const persistence = new Persistence(core, close);
  const view = bindView(new Scope(core));
  const own: Omit<Cache, keyof typeof view> = {
    configure: (config) => configure(core, persistence, config),
    getConfig: () => ({ ...core.settings }),
    shutdown: close,

    sync: () => core.whenReady(() => (core.store ?? persistence).sync()),

    getStats: () => getStats(core),
    resetStats: () => void Object.assign(core.counts, zeroCounts()),

    saveToStorage: () => core.whenReady(() => persistence.save()),
    loadFromStorage: () => core.whenReady(() => persistence.load()),
    setupAutoSave: (interval) => persistence.setupAutoSave(interval),

    use: (middleware, options) => use(core, middleware, options),
    clearMiddleware: () => core.setChain([]),
  };
  // Spread into a new object: adding this many properties to `view` would put it in V8's slow
  // dictionary mode.
  return { ...view, ...own, [PERSISTENCE]: persistence } as Cache;
}
