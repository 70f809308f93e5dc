import { createPolicy, type EvictionPolicy } from '../eviction/policies';
import type { Policy } from '../eviction/policy';
import type { Slot } from '../structures/columns';
import type { Details } from './entry';
import { ExpiryWheel } from './expiry-wheel';
import type { PendingWrites } from './pending-writes';
import { Relations } from './relations';
import { EntryTable } from './table';

/**
 * Keeps the table, dependency graph, eviction policy and expiry wheel in step. A flush replaces the
 * whole object.
 */
export class Entries {
  readonly table = new EntryTable();
  readonly graph: Relations;
  policy: Policy | undefined;
  /** Created when an entry first needs a timer. */
  #wheel: ExpiryWheel | undefined;
  readonly #wake: (slot: Slot) => void;
  #isHeard = false;
  /** The number of `autoRefetch` entries. */
  #refreshing = 0;

  constructor(policy: EvictionPolicy, pending: PendingWrites, wake: (slot: Slot) => void) {
    this.graph = new Relations(this.table, pending);
    this.#wake = wake;
    this.setPolicy(policy);
  }

  /** A new policy starts with no usage history, only the entries' insertion order. */
  setPolicy(name: EvictionPolicy): void {
    this.policy = createPolicy(name, this.table);
    for (const slot of this.table.usedSlots()) this.policy?.add(slot);
  }

  add(key: string, now: number): Slot {
    const slot = this.table.add(key, now);
    this.policy?.add(slot);
    return slot;
  }

  setDetails(slot: Slot, details: Details | undefined): void {
    const previous = this.table.details(slot);
    if (previous) this.graph.removeEdges(this.table.key(slot), previous);
    this.table.setDetails(slot, details);
    if (details) this.graph.addEdges(this.table.key(slot), details);
    const added = +!!details?.spec.autoRefetch - +!!previous?.spec.autoRefetch;
    this.#refreshing += added;
    if (added) this.#tellWheel();
  }

  setLifetime(slot: Slot, ttl: number, expiresAt: number, now: number): void {
    // The slot is scheduled for its old deadline only if that is still ahead. After it, `wakeIn`
    // may have rescheduled the slot.
    const previous = this.table.expiresAt(slot);
    this.table.setLifetime(slot, ttl, expiresAt);
    if (this.graph.hasInputs) this.graph.watchExpiry(slot);
    this.policy?.rescheduled?.(slot);
    this.#wheelFor(expiresAt)?.schedule(slot, expiresAt, now, previous > now ? previous : Infinity);
  }

  /** Gives an entry a new deadline, counted from now. The entry must have details. */
  restart(slot: Slot, ttl: number, lifetime: number): void {
    const details = this.table.details(slot)!;
    const now = Date.now();
    details.stale = false;
    details.wakeAt = undefined;
    this.#wheel?.unschedule(slot);
    this.setLifetime(slot, ttl, now + lifetime, now);
  }

  /** Records whether the cache has listeners, who would notice if the expiry timer stopped. */
  setHeard(isHeard: boolean): void {
    this.#isHeard = isHeard;
    this.#tellWheel();
  }

  /** Processes overdue expiries now, without waiting for the timer, while `isNeeded` holds. */
  expireOverdue(isNeeded?: () => boolean): void {
    this.#wheel?.wakeOverdue(isNeeded);
  }

  /** Wakes an entry after a delay instead of at its deadline. The entry must have details. */
  wakeIn(slot: Slot, delay: number): void {
    const now = Date.now();
    const time = (this.table.details(slot)!.wakeAt = now + delay);
    this.#wheelFor(time)?.schedule(slot, time, now);
  }

  /**
   * Reuses an evicted entry's slot for a new key. The slot stays on the expiry wheel, where
   * postponing it costs nothing.
   */
  reuse(slot: Slot, key: string, now: number): void {
    const { policy } = this;
    this.#unlink(slot);
    this.table.rekey(slot, key, now);
    policy!.add(slot);
  }

  remove(slot: Slot): void {
    this.#unlink(slot);
    this.#wheel?.unschedule(slot);
    this.table.remove(slot);
  }

  stop(): void {
    this.#wheel?.stop();
    this.table.stop();
  }

  #unlink(slot: Slot): void {
    if (this.table.details(slot)) this.setDetails(slot, undefined);
    if (this.graph.hasInputs) this.graph.unwatchExpiry(slot);
    this.policy?.remove(slot);
  }

  #wheelFor(time: number): ExpiryWheel | undefined {
    if (!this.#wheel && time < Infinity) this.#createWheel();
    return this.#wheel;
  }

  #createWheel(): void {
    this.#wheel = new ExpiryWheel(
      (slot) => this.table.details(slot)?.wakeAt ?? this.table.expiresAt(slot),
      this.#wake,
    );
    this.#tellWheel();
  }

  #tellWheel(): void {
    const isPunctual = this.#refreshing > 0;
    this.#wheel?.setDuty({ isObserved: isPunctual || this.#isHeard, isPunctual });
  }
}
