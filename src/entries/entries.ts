import { createPolicy, type EvictionPolicy } from '../eviction/policies';
import type { Policy } from '../eviction/policy';
import type { Slot } from '../structures/columns';
import type { Details } from './entry';
import { ExpiryWheel } from './expiry-wheel';
import { Relations } from './relations';
import { EntryTable } from './table';
import type { Tickets } from './tickets';

/** The table with every structure that follows it, kept in step. A flush replaces the lot. */
export class Entries {
  readonly table = new EntryTable();
  readonly relations: Relations;
  policy: Policy | undefined;
  /** Made for the first deadline. */
  #wheel: ExpiryWheel | undefined;
  readonly #wake: (slot: Slot) => void;

  constructor(policy: EvictionPolicy, tickets: Tickets, wake: (slot: Slot) => void) {
    this.relations = new Relations(this.table, tickets);
    this.#wake = wake;
    this.setPolicy(policy);
  }

  /** A new policy knows only the order in which the entries arrived. */
  setPolicy(name: EvictionPolicy): void {
    this.policy = createPolicy(name, this.table);
    for (const slot of this.table.slots()) this.policy?.add(slot);
  }

  add(key: string, now: number): Slot {
    const slot = this.table.add(key, now);
    this.policy?.add(slot);
    return slot;
  }

  /** Gives the row of an entry that has no relations to a new one that has none. */
  replace(slot: Slot, key: string, value: unknown, ttl: number, now: number): void {
    const { table } = this;
    const previous = table.expiresAt(slot);
    const evictedKey = table.replace(slot, key, value, ttl, now);
    this.policy!.replace(slot, evictedKey);
    this.relations.unwatch(slot);
    this.#wheelFor(ttl)?.schedule(slot, now + ttl, now, previous);
  }

  setDetails(slot: Slot, details: Details | undefined): void {
    const { table, relations } = this;
    const previous = table.details(slot);
    if (previous === details) return;
    if (previous) relations.unlink(table.key(slot), previous);
    table.setDetails(slot, details);
    if (details) relations.link(table.key(slot), details);
  }

  setLifetime(slot: Slot, ttl: number, expiresAt: number, now: number): void {
    // A deadline still ahead is what the slot is scheduled for; past it, `wakeIn` has taken over.
    const previous = this.table.expiresAt(slot);
    this.table.setLifetime(slot, ttl, expiresAt);
    this.relations.watch(slot);
    this.policy?.rescheduled?.(slot);
    this.#wheelFor(expiresAt)?.schedule(slot, expiresAt, now, previous > now ? previous : Infinity);
  }

  /** Gives an entry that has details a new deadline, from now. */
  restart(slot: Slot, ttl: number, lifetime: number): void {
    const details = this.table.details(slot)!;
    const now = Date.now();
    details.stale = false;
    details.wakeAt = undefined;
    this.#wheel?.cancel(slot);
    this.setLifetime(slot, ttl, now + lifetime, now);
  }

  /** Does now what a late timer has yet to do. */
  catchUp(): void {
    this.#wheel?.catchUp();
  }

  /** Wakes an entry that has details after a delay, instead of at its deadline. */
  wakeIn(slot: Slot, delay: number): void {
    const now = Date.now();
    const time = (this.table.details(slot)!.wakeAt = now + delay);
    this.#wheelFor(time)?.schedule(slot, time, now);
  }

  remove(slot: Slot): void {
    this.setDetails(slot, undefined);
    this.relations.unwatch(slot);
    this.#wheel?.cancel(slot);
    this.policy?.remove(slot);
    this.table.remove(slot);
  }

  stop(): void {
    this.#wheel?.stop();
    this.table.stop();
  }

  #wheelFor(time: number): ExpiryWheel | undefined {
    return time === Infinity ? this.#wheel : (this.#wheel ??= this.#createWheel());
  }

  #createWheel(): ExpiryWheel {
    const { table } = this;
    return new ExpiryWheel(
      (slot) => table.details(slot)?.wakeAt ?? table.expiresAt(slot),
      this.#wake,
    );
  }
}
