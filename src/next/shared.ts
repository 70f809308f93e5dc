import type { CacheView } from '../cache/cache';
import { createCache } from '../cache/create-cache';
import { invalid } from '../errors';
import { RenderCache } from './render-cache';

const BUILD_CACHE_BYTES = 256 * 1024 * 1024;

const renderCaches = /* @__PURE__ */ new WeakMap<object, RenderCache>();

/** The `RenderCache` shared by a cache's handlers. A build uses memory, so it needs no store. */
export function renderCacheFor(cache: CacheView<unknown>): RenderCache {
  if (typeof cache?.update !== 'function') throw invalid('cache', 'a cache or a namespace', cache);
  let renders = renderCaches.get(cache);
  if (!renders) {
    const isBuild = process.env.NEXT_PHASE === 'phase-production-build';
    renders = new RenderCache(isBuild ? createCache({ maxBytes: BUILD_CACHE_BYTES }) : cache);
    renderCaches.set(cache, renders);
  }
  return renders;
}
