import { scopeOf } from '../cache/internals';
import type { Scope } from '../cache/scope';
import type { PendingWrite } from '../entries/pending-write';
import { sharedByCopies } from '../platform/host';

/** Tracks the newest version of a key that a server has sent to a cache. */
export interface Delivery {
  /** When the server wrote the value, by the server's clock. */
  readonly version: number;
  /** Resolves to whether the value was stored. Never rejects. */
  outcome?: Promise<boolean>;
  isUnderWay: boolean;
  /** A placeholder among the pending writes, so that a later change or removal cancels it. */
  place?: PendingWrite;
  /** When a server's value was last stored. Anything written after that was written locally. */
  storedAt: number;
}

/**
 * The deliveries of each cache, keyed by its core, which its namespaces share. A record outlives
 * its entry, so that rendering the same state again does not bring a removed entry back.
 */
function deliveries() {
  const create = () => new WeakMap<object, Map<string, Delivery>>();
  return sharedByCopies('runcache-ts@1/deliveries', create);
}

export function lastDelivery(scope: Scope, key: string): Delivery | undefined {
  return deliveries().get(scope.core)?.get(scope.stored(key));
}

export function recordDelivery(scope: Scope, key: string, delivery: Delivery): void {
  const byKey = deliveries().get(scope.core) ?? new Map<string, Delivery>();
  deliveries().set(scope.core, byKey.set(scope.stored(key), delivery));
}

/** If a server's value is being written to this key, a promise for when that has finished. */
export function arrivalOf(cache: object, key: string): Promise<unknown> | undefined {
  const scope = scopeOf(cache);
  const delivery = scope && lastDelivery(scope, key);
  return delivery?.isUnderWay ? delivery.outcome : undefined;
}
