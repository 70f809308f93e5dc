import { RunCacheError } from '../errors';
import { zeroCounts } from '../events/stats';
import type { Middleware, UseOptions } from '../middleware/middleware';
import { parseFunction, parseText } from '../util/arguments';
import { ignore } from '../util/promises';
import { bindView } from './bind-methods';
import type { Cache } from './cache';
import { Core } from './core';
import type { AttachedStore, CacheStore } from './features';
import { getStats } from './inspection';
import { PERSISTENCE } from './internals';
import { clearEventListeners } from './listeners';
import { parseOptions } from './options';
import { Persistence } from './persistence';
import { LoadContext } from './reads';
import { Scope } from './scope';
import { DEFAULT_SETTINGS, hasLimit, mergeSettings, type CacheConfig } from './settings';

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

function configure(core: Core, persistence: Persistence, config: CacheConfig): Promise<void> {
  core.beforeSetUp();
  const { storageAdapter, store } = mergeSettings(core.settings, config);
  // Attach the store first, so that nothing has changed if it throws.
  const attached = store !== core.settings.store && store && attachStore(core, store);
  persistence.leave(storageAdapter);
  const closed = attached === false ? undefined : core.setStore(attached);
  // Merge again: calls queued behind the old adapter have just run, and may have changed settings.
  core.applySettings(mergeSettings(core.settings, config));
  // Entries and loads in flight belong to the previous tier, so drop them.
  if (attached !== false) core.memory.flush();
  core.features.hooks.configured?.();
  return Promise.all([persistence.enter(), closed, attached && attached.ready()]).then(ignore);
}

function attachStore(core: Core, store: CacheStore): AttachedStore {
  const attached = store.attachTo(core) as AttachedStore;
  // Stores check the cache's release, except those from 1.0, which we detect by `announcer`.
  if ('announcer' in attached && attached.release === undefined) {
    attached.close(core.bus.errorsOnly()).catch(ignore);
    const message = 'The store is from runcache-ts 1.0: install only one release';
    throw new RunCacheError('UNSUPPORTED', message);
  }
  return attached;
}

function use(core: Core, middleware: Middleware, options: UseOptions = {}): () => void {
  parseFunction('middleware', middleware);
  // `list.forEach(cache.use)` passes an index.
  const { id }: UseOptions = typeof options === 'number' ? {} : parseOptions(core, options, ['id']);
  if (id !== undefined) parseText('id', id);
  core.beforeSetUp();
  const link = { middleware, id };
  const { links } = core.pipeline.chain;
  const replaced = id !== undefined && links.find((other) => other.id === id);
  core.setChain(
    replaced ? links.map((other) => (other === replaced ? link : other)) : [...links, link],
  );
  return () => core.setChain(core.pipeline.chain.links.filter((other) => other !== link));
}

function shutdown(core: Core, persistence: Persistence): Promise<void> {
  const drained = core.isHeld ? undefined : core.store?.drain?.();
  if (drained) void drained.then(core.holdCalls());
  return core.whenReadyToShutDown(() => reset(core, persistence));
}

async function reset(core: Core, persistence: Persistence): Promise<void> {
  core.features.hooks.closing?.();
  const closed = Promise.all([persistence.close(), core.store && core.setStore(undefined)]);
  clearEventListeners(new Scope(core));
  core.setChain([]);
  core.memory.flush();
  core.applySettings(DEFAULT_SETTINGS);
  Object.assign(core.counts, zeroCounts());
  await closed;
}
