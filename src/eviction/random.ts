import type { Slot } from '../structures/columns';
import { SlotHeap } from '../structures/slot-heap';
import type { Policy } from './policy';

/** Evicts a random entry. A heap with no order never sifts, so it serves as an O(1) bag. */
export class Random extends SlotHeap implements Policy {
  constructor() {
    super(() => false);
  }

  add(slot: Slot): void {
    this.upsert(slot);
  }

  use(): void {}

  victim(spared?: Slot): Slot {
    const slot = this.heap[Math.floor(Math.random() * this.heap.length)]!;
    return slot === spared ? this.first(spared) : slot;
  }
}
