import type { Slot } from '../structures/columns';
import { SlotHeap } from '../structures/slot-heap';
import type { Policy } from './policy';

/** Evicts a random entry. A heap with no order never sifts, so it serves as an O(1) bag. */
export class Random extends SlotHeap implements Policy {
  constructor() {
    super(() => false);
  }

  add(slot: Slot): void {
    this.place(slot);
  }

  use(): void {}

  victim(spared?: Slot): Slot {
    const slot = this.slots[Math.floor(Math.random() * this.slots.length)]!;
    return slot === spared ? this.first(spared) : slot;
  }
}
