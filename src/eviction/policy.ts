import type { Slot } from '../structures/columns';

/** An eviction policy: it tracks slots, and picks the one to evict when the cache is full. */
export interface Policy {
  add(slot: Slot): void;
  /** The entry was read or overwritten. */
  use(slot: Slot): void;
  /** The entry's deadline changed. */
  rescheduled?(slot: Slot): void;
  remove(slot: Slot): void;
  /** The next slot to evict, other than `spared`. Called only when there is one. */
  victim(spared?: Slot): Slot;
}

/** What a policy may know about the entries. */
export interface PolicyTable {
  readonly size: number;
  key(slot: Slot): string;
  expiresAt(slot: Slot): number;
}
