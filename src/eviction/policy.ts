import type { Slot } from '../structures/columns';

/** Tracks slots, and names the one to give up when the cache is full. */
export interface Policy {
  add(slot: Slot): void;
  /** The entry was read or overwritten. */
  use(slot: Slot): void;
  /** The entry's deadline changed. */
  rescheduled?(slot: Slot): void;
  remove(slot: Slot): void;
  /** `remove` and `add` in one: the victim's slot holds a new entry now. */
  replace(slot: Slot, evictedKey: string): void;
  /** The next slot to evict. It is asked for only while there is one. */
  victim(spared?: Slot): Slot;
}

/** What a policy may know about the entries. */
export interface PolicyTable {
  readonly size: number;
  key(slot: Slot): string;
  expiresAt(slot: Slot): number;
}
