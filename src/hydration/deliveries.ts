import type { Core } from '../cache/core';
import { storedKey } from '../cache/scope';
import type { PendingWrite } from '../entries/pending-write';
import { sharedByCopies } from '../platform/globals';

/** Tracks the newest version of a key that a server has sent to a cache. */
export interface Delivery {
  /** When the server wrote the value, by the server's clock. */
  readonly version: number;
  /** Resolves to whether the value was stored. Never rejects. */
  outcome?: Promise<boolean>;
  isUnderWay: boolean;
  /**
   * A placeholder among the cache's pending writes, so that a later change or removal cancels it.
   */
  place?: PendingWrite;
  /** When a server's value was last stored. Anything written after that was written locally. */
  storedAt: number;
}

/**
 * The deliveries of each cache, keyed by its memory, which its namespaces share. A record outlives
 * its entry, so that rendering the same state again does not bring a removed entry back.
 */
function deliveries() {
  const create = () => new WeakMap<object, Map<string, Delivery>>();
  return sharedByCopies('runcache-ts@1/deliveries', create);
}

export function lastDelivery(core: Core, key: string): Delivery | undefined {
  return deliveries().get(core.memory)?.get(storedKey(core, key));
}

export function recordDelivery(core: Core, key: string, delivery: Delivery): void {
  const byKey = deliveries().get(core.memory) ?? new Map<string, Delivery>();
  deliveries().set(core.memory, byKey.set(storedKey(core, key), delivery));
}

/** The outcome of the key's delivery, if one is under way. */
export function pendingDelivery(core: Core, key: string): Promise<boolean> | undefined {
  const delivery = lastDelivery(core, key);
  return delivery?.isUnderWay ? delivery.outcome : undefined;
}
