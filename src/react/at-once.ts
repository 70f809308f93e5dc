// Synchronous reads of a cache's internals, for the hooks. They find nothing in a cache from
// another release.
import { scopeOf } from '../cache/internals';
import type { Entry } from '../entries/entry';
import { pendingDelivery } from '../hydration/deliveries';
import type { AnyCache } from './loading';

/** The key's fresh entry in memory, undecoded. It has no side effects, so a render may call it. */
export function entryAtHand(cache: AnyCache, key: string): Entry | undefined {
  const scope = scopeOf(cache);
  if (!scope || scope.core.isHeld || scope.core.settings.disabled) return undefined;
  const entry = scope.forbids(key) ? undefined : scope.core.near.fresh(scope.stored(key));
  return entry?.value === undefined ? undefined : entry;
}

/** The function that decodes a stored value, or `undefined` if that needs (async) middleware. */
export function decoderOf(cache: AnyCache): ((value: unknown) => unknown) | undefined {
  const pipeline = scopeOf(cache)?.core.pipeline;
  return pipeline?.isEmpty ? pipeline.copyValue : undefined;
}

export function isBeingLoaded(cache: AnyCache, key: string): boolean {
  const scope = scopeOf(cache);
  return !!scope?.core.loader.currentLoad(scope.stored(key));
}

/** If a server's value is being written to this key, a promise for when that has finished. */
export function arrivalOf(cache: AnyCache, key: string): Promise<unknown> | undefined {
  const scope = scopeOf(cache);
  return scope && pendingDelivery(scope, key);
}
