import { createPolicy, type EvictionPolicy } from '../eviction/policies';
import type { Policy } from '../eviction/policy';
import { NO_SLOT, type Slot } from '../structures/columns';
import type { Loose } from '../util/loose';
import type { Details } from './entry';
import { ExpiryWheel } from './expiry-wheel';
import { Relations } from './relations';
import { estimateSize, measure } from './size';
import { EntryTable } from './table';

/** Above this size, V8's `Map` can refuse a new key even right after another is deleted. */
const ALWAYS_FITS = 2 ** 23;

export interface Limits {
  evictionPolicy: EvictionPolicy;
  maxEntries: number;
  maxBytes: number;
  sizeOf?: (value: Loose, key: string) => number;
}

/**
 * A plain table of entries, which keeps its rows, tag and dependency index, eviction policy and
 * expiry wheel in step. It fires no events and removes nothing by itself: its owner decides what
 * to do when a row wakes or the table is full.
 */
export class Entries {
  table = new EntryTable();
  graph: Relations;
  policy: Policy | undefined;
  /** The limits in force. There are none without a policy. */
  policyName: EvictionPolicy = 'NONE';
  maxEntries = Infinity;
  maxBytes = Infinity;
  /** `undefined` unless `maxBytes` or `sizeOf` is set. */
  sizeOf: Limits['sizeOf'];
  /** Created when an entry first needs a timer. */
  #wheel: ExpiryWheel | undefined;
  #isObserved = false;
  /** The number of `autoRefetch` entries. */
  #refreshing = 0;

  /** `wake` is called at a row's deadline. */
  constructor(
    private readonly wake: (slot: Slot) => void,
    private readonly isPendingInput: (key: string) => boolean = () => false,
  ) {
    this.graph = new Relations(this.table, isPendingInput);
  }

  /** Removes every row. */
  clear(): void {
    this.#wheel?.stop();
    this.table.stop();
    this.#wheel = undefined;
    this.#refreshing = 0;
    this.table = new EntryTable();
    this.graph = new Relations(this.table, this.isPendingInput);
    this.policy = createPolicy(this.policyName, this.table);
  }

  setSizeOf({ maxBytes, sizeOf }: Limits): void {
    sizeOf ??= maxBytes < Infinity ? estimateSize : undefined;
    if (sizeOf === this.sizeOf) return;
    // All are measured before any is changed, since `sizeOf` may throw.
    const { table } = this;
    const sizes = table
      .usedSlots()
      .map((slot) => [slot, measure(sizeOf, table.key(slot), table.value(slot))] as const);
    for (const [slot, bytes] of sizes) table.setBytes(slot, bytes);
    this.sizeOf = sizeOf;
  }

  /** The caller evicts any excess. A new policy knows only the entries' insertion order. */
  setLimits({ evictionPolicy, maxEntries, maxBytes }: Limits): void {
    this.maxEntries = evictionPolicy === 'NONE' ? Infinity : maxEntries;
    this.maxBytes = evictionPolicy === 'NONE' ? Infinity : maxBytes;
    if (evictionPolicy === this.policyName) return;
    this.policyName = evictionPolicy;
    this.policy = createPolicy(evictionPolicy, this.table);
    for (const slot of this.table.usedSlots()) this.policy?.add(slot);
  }

  hasRoomFor(entries: number, bytes: number): boolean {
    return (
      this.table.size + entries <= this.maxEntries && this.table.bytes + bytes <= this.maxBytes
    );
  }

  /** An entry's size in bytes; 0 unless `maxBytes` or `sizeOf` is set. */
  measure(key: string, value: unknown): number {
    return measure(this.sizeOf, key, value);
  }

  /** The row to evict next. Call it only if there is no room, which takes a policy. */
  victim(spared?: Slot): Slot {
    return this.policy?.victim(spared) ?? NO_SLOT;
  }

  add(key: string, createdAt: number): Slot {
    const slot = this.table.add(key, createdAt);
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
    const details = this.table.requireDetails(slot);
    const now = Date.now();
    this.graph.unmarkExpired(details.spec);
    details.stale = false;
    details.wakeAt = undefined;
    this.#wheel?.unschedule(slot);
    this.setLifetime(slot, ttl, now + lifetime, now);
  }

  /** Records whether anyone would notice if the table were collected and its timer stopped. */
  setObserved(isObserved: boolean): void {
    this.#isObserved = isObserved;
    this.#tellWheel();
  }

  /** Processes overdue expiries now, without waiting for the timer, while `isNeeded` holds. */
  expireOverdue(isNeeded?: () => boolean): void {
    this.#wheel?.wakeOverdue(isNeeded);
  }

  /** Wakes an entry after a delay instead of at its deadline. The entry must have details. */
  wakeIn(slot: Slot, delay: number): void {
    const now = Date.now();
    const time = (this.table.requireDetails(slot).wakeAt = now + delay);
    this.#wheelFor(time)?.schedule(slot, time, now);
  }

  /**
   * Removes a row and adds one for a new key. The slot is reused if it can be: it then stays on the
   * expiry wheel, where postponing it costs nothing.
   */
  replace(slot: Slot, key: string, createdAt: number): Slot {
    if (this.table.size > ALWAYS_FITS) {
      this.remove(slot);
      return this.add(key, createdAt);
    }
    this.#unlink(slot);
    this.table.rekey(slot, key, createdAt);
    this.policy?.add(slot);
    return slot;
  }

  remove(slot: Slot): void {
    this.#unlink(slot);
    this.#wheel?.unschedule(slot);
    this.table.remove(slot);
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
      this.wake,
    );
    this.#tellWheel();
  }

  #tellWheel(): void {
    const isPunctual = this.#refreshing > 0;
    this.#wheel?.setDuty({ isObserved: isPunctual || this.#isObserved, isPunctual });
  }
}
