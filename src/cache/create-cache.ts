import { ignore, type Awaitable } from '../awaitable';
import type { Getter } from '../entries/entry';
import type { Listener } from '../events/event-bus';
import type { EVENT } from '../events/events';
import type { KeySelector } from '../patterns/pattern';
import { NO_SLOT } from '../structures/columns';
import type { Cache } from './cache';
import { Core } from './core';
import { configure, shutdown, use } from './lifecycle';
import { clearEventListeners, on } from './listeners';
import type { GetOrSetOptions } from './options';
import { Persistence } from './persistence';
import { getOrSet } from './read-through';
import { get, has, isDependencyOf, select } from './reads';
import { flush, invalidateByDependency, invalidateByTag, remove } from './removals';
import { DEFAULT_SETTINGS, mergeSettings, type CacheConfig } from './settings';
import { LoadContext } from './source-context';
import { refetch, set } from './writes';

/** Makes a cache of its own. Given a limit and no policy, it evicts by `LRU`. */
export function createCache(config: CacheConfig = {}): Cache {
  const settings = mergeSettings(DEFAULT_SETTINGS, config);
  if (settings.maxEntries !== Infinity && !config.evictionPolicy) settings.evictionPolicy = 'LRU';
  const cache = bindMethods(new Core(LoadContext));
  void cache.configure(settings);
  return cache;
}

export function bindMethods(core: Core): Cache {
  /** An async method rejects rather than throws, yet acts before it returns. */
  const method =
    <A extends unknown[], R>(operation: (core: Core, ...args: A) => Awaitable<R>) =>
    (...args: A) =>
      core.whenReady(() => operation(core, ...args));
  const onAny = (event: EVENT) => (handler: Listener['handler']) => on(core, event, handler);
  const onKey = (event: EVENT) => (key: KeySelector, handler: Listener['handler']) => {
    // Checked here, because to `on` a missing key means every key.
    select(core, key);
    return on(core, event, handler, { key });
  };
  const close = (): Promise<void> => {
    persistence.expectShutdown();
    return core.whenReady(() => shutdown(core, persistence));
  };
  const persistence = new Persistence(core, close);
  const setLater = method(set);
  const getOrSetLater = method(getOrSet);
  const startRefetch = method(refetch);

  return {
    // The hot methods are spelled out: the call inside `method` is shared, so it is never inlined.
    set: async (options) => (core.waiting ? setLater(options) : set(core, options)),
    get: createGetter(core, method(get)),
    getOrSet: async <T>(options: GetOrSetOptions<T>) =>
      (core.waiting ? getOrSetLater(options) : getOrSet(core, options)) as Awaitable<T>,
    has: method(has),
    delete: method(remove),
    refetch(key, options) {
      const result = startRefetch(key, options);
      // Retry handlers call this without awaiting, and hear of a failure by REFETCH_FAILURE.
      result.catch(ignore);
      return result;
    },
    invalidateByTag: method(invalidateByTag),
    invalidateByDependency: method(invalidateByDependency),
    isDependencyOf: method(isDependencyOf),
    flush: method(flush),

    configure: (config) => configure(core, persistence, config),
    getConfig: () => ({ ...core.settings }),
    shutdown: close,

    saveToStorage: method(() => persistence.save()),
    loadFromStorage: method(() => persistence.load()),
    setupAutoSave: (interval) => persistence.setupAutoSave(interval),

    use: (middleware) => use(core, middleware),
    clearMiddleware: () => core.setChain([]),

    on: (event, handler, options) => on(core, event, handler, options),
    onExpiry: onAny('expire'),
    onKeyExpiry: onKey('expire'),
    onRefetch: onAny('refetch'),
    onKeyRefetch: onKey('refetch'),
    onRefetchFailure: onAny('refetch_failure'),
    onKeyRefetchFailure: onKey('refetch_failure'),
    onTagInvalidation: onAny('tag_invalidation'),
    onKeyTagInvalidation: onKey('tag_invalidation'),
    onDependencyInvalidation: onAny('dependency_invalidation'),
    onKeyDependencyInvalidation: onKey('dependency_invalidation'),
    clearEventListeners: (filter) => clearEventListeners(core, filter),
  };
}

/** Serves a hit straight from the table, with one promise, and leaves all else to `getSlowly`. */
function createGetter(core: Core, getSlowly: (key: unknown) => Promise<unknown>): Getter {
  const { memory, pipeline } = core;
  // `async` makes its promise more cheaply than `Promise.resolve`, but is slow to pass one on.
  const getBare = async (key: string) => {
    const slot = memory.hit(key, core.settings.wildcards);
    return slot === NO_SLOT ? getSlowly(key) : memory.entries.table.value(slot);
  };
  const getThroughChain = (key: string) => {
    const slot = memory.hit(key, core.settings.wildcards);
    return slot === NO_SLOT ? getSlowly(key) : pipeline.serve(slot);
  };
  return ((key: string) => {
    if (!core.isDirect) return getSlowly(key);
    return pipeline.isEmpty ? getBare(key) : getThroughChain(key);
  }) as Getter;
}
