import { grown, type Slot } from '../structures/columns';
import { SlotHeap } from '../structures/slot-heap';
import type { Policy, PolicyTable } from './policy';

/** Evicts the entry that would expire first, and of those that tie or never would, the oldest. */
export class NearestDeadline extends SlotHeap implements Policy {
  #births = new Float64Array(0);
  #nextBirth = 0;

  constructor(table: PolicyTable) {
    super(
      (a, b) =>
        (table.expiresAt(a) - table.expiresAt(b) || this.#births[a]! - this.#births[b]!) < 0,
    );
  }

  add(slot: Slot): void {
    if (slot >= this.#births.length) this.#births = grown(this.#births, slot + 1);
    this.#births[slot] = this.#nextBirth++;
    this.place(slot);
  }

  use(): void {}

  rescheduled(slot: Slot): void {
    this.place(slot);
  }

  replace(slot: Slot): void {
    this.add(slot);
  }

  victim(spared?: Slot): Slot {
    return this.first(spared);
  }
}
