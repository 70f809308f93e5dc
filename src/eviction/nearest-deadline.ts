import { Arrivals, type Slot } from '../structures/columns';
import { SlotHeap } from '../structures/slot-heap';
import type { Policy, PolicyTable } from './policy';

/** Evicts the entry that would expire first, and of those that tie or never would, the oldest. */
export class NearestDeadline extends SlotHeap implements Policy {
  readonly #arrivals = new Arrivals();

  constructor(table: PolicyTable) {
    super((a, b) => (table.expiresAt(a) - table.expiresAt(b) || this.#arrivals.compare(a, b)) < 0);
  }

  add(slot: Slot): void {
    this.#arrivals.add(slot);
    this.upsert(slot);
  }

  use(): void {}

  rescheduled(slot: Slot): void {
    this.upsert(slot);
  }

  victim(spared?: Slot): Slot {
    return this.first(spared);
  }
}
