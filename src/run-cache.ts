import type { Cache, TypedCache } from './cache/cache';
import { createCache } from './cache/create-cache';

/** All copies of this major version in a process share one cache, through `globalThis`. */
function sharedCache(): Cache {
  const registry = globalThis as Record<symbol, Cache | undefined>;
  return (registry[Symbol.for('runcache-ts@1')] ??= createCache());
}

/** The process-wide cache. */
export const RunCache: Cache = /* @__PURE__ */ sharedCache();

/** `RunCache`, typed as holding `T`. Nothing is checked at run time. */
export function createTypedCache<T>(): TypedCache<T> {
  return RunCache.createTypedCache<T>();
}
