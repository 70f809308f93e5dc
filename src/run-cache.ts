import type { Cache, TypedCache } from './cache/cache';
import { createCache } from './cache/create-cache';
import type { EntryEvent, EVENT } from './events/events';
import type { MiddlewareContext } from './middleware/middleware';
import { sharedByCopies } from './platform/host';
import type { Loose } from './util/loose';

/** The process-wide cache. */
export const RunCache: Cache = /* @__PURE__ */ sharedByCopies('runcache-ts@1', createCache);

/** `RunCache`, typed as holding `T`. Nothing is checked at run time. */
export function createTypedCache<T>(): TypedCache<T> {
  return RunCache.createTypedCache<T>();
}

// The names below are those that programs written for run-cache import.

/** run-cache's name for {@link EVENT}. */
export type EventName = EVENT;

/** run-cache's single type for every event about an entry. */
export interface EventParam extends EntryEvent {
  /** Set for `TAG_INVALIDATION`. */
  tag?: string;
  /** Set for `DEPENDENCY_INVALIDATION`. */
  dependencyKey?: string;
}

/** run-cache's type for a middleware over values of type `T`. */
export type MiddlewareFunction<T = Loose> = (
  value: T,
  context: MiddlewareContext,
  next: (value?: T) => Promise<T>,
) => Promise<T>;
