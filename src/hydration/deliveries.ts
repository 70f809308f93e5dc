import type { Core } from '../cache/core';
import { storedKey } from '../cache/scope';
import type { PendingWrite } from '../entries/pending-write';

/** The newest version of a key that a server has sent to a cache. */
export interface Delivery {
  /** When the server wrote it, by its own clock. */
  readonly version: number;
  /** Resolves whether it was stored. It never rejects. */
  outcome?: Promise<boolean>;
  isUnderWay: boolean;
  /** Stands for it among the cache's pending writes, so that any later change or removal beats it. */
  place?: PendingWrite;
  /** When a server's version was last stored. What the cache wrote later is its own. */
  storedAt: number;
}

/** Shared by the ESM and CJS builds, as `RunCache` is. */
const DELIVERIES = /* @__PURE__ */ Symbol.for('runcache-ts@1/deliveries');

/**
 * Kept after an entry has gone, so that no copy of a state brings it back. They are found by the
 * cache's memory, which its namespaces share.
 */
function deliveries() {
  const registry = globalThis as { [DELIVERIES]?: WeakMap<object, Map<string, Delivery>> };
  return (registry[DELIVERIES] ??= new WeakMap());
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
