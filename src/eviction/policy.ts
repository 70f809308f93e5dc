import type { Slot } from '../structures/columns';

/** Tracks slots, and names the one to give up when the cache is full. */
export interface Policy {
  add(slot: Slot): void;
  /** The entry was read or overwritten. */
  use(slot: Slot): void;
  remove(slot: Slot): void;
  /** The next slot to evict, or `NO_SLOT` if there is none. */
  victim(): Slot;
}
