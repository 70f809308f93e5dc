import type { Slot } from '../structures/columns';
import { SlotHeap } from '../structures/slot-heap';
import type { Policy, PolicyTable } from './policy';

/** Evicts the entry that would expire first, and of those that never would, the oldest. */
export class NearestDeadline extends SlotHeap implements Policy {
  constructor(table: PolicyTable) {
    super(
      (a, b) =>
        (table.expiresAt(a) - table.expiresAt(b) || table.createdAt(a) - table.createdAt(b)) < 0,
    );
  }

  add(slot: Slot): void {
    this.place(slot);
  }

  use(): void {}

  rescheduled(slot: Slot): void {
    this.place(slot);
  }

  replace(slot: Slot): void {
    // From the bottom of the heap, so that it comes after those that it ties with.
    this.remove(slot);
    this.place(slot);
  }

  victim(spared?: Slot): Slot {
    return this.first(spared);
  }
}
