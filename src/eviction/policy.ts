import type { Slot } from '../structures/columns';

/** Tracks slots, and names the one to give up when the cache is full. */
export interface Policy {
  add(slot: Slot): void;
  /** The entry was read or overwritten. */
  use(slot: Slot): void;
  /** The entry's deadline changed. */
  rescheduled?(slot: Slot): void;
  remove(slot: Slot): void;
  /** The next slot to evict. It is asked for only while there is one. */
  victim(spared?: Slot): Slot;
}

/** What a policy may know about the entries. */
export interface PolicyTable {
  readonly size: number;
  key(slot: Slot): string;
  expiresAt(slot: Slot): number;
}
