import { grown, NO_SLOT, type Slot } from './columns';

/** A binary heap of slots in which any slot can be moved or removed. */
export class SlotHeap {
  protected readonly heap: Slot[] = [];
  /** Each slot's index plus one; zero when it is not in the heap. */
  #positions = new Int32Array(0);

  constructor(private readonly precedes: (a: Slot, b: Slot) => boolean) {}

  first(skipped?: Slot): Slot {
    const { heap: slots } = this;
    if (slots.length === 0) return NO_SLOT;
    if (slots[0] !== skipped) return slots[0]!;
    return slots[slots.length > 2 && this.precedes(slots[2]!, slots[1]!) ? 2 : 1] ?? NO_SLOT;
  }

  /** Adds a slot, or moves one whose rank has changed. */
  upsert(slot: Slot): void {
    if (slot >= this.#positions.length) this.#positions = grown(this.#positions, slot + 1);
    this.#sift(slot, (this.#positions[slot]! || this.heap.push(slot)) - 1);
  }

  remove(slot: Slot): void {
    const position = slot < this.#positions.length && this.#positions[slot];
    if (!position) return;
    this.#positions[slot] = 0;
    const last = this.heap.pop()!;
    if (last !== slot) this.#sift(last, position - 1);
  }

  #sift(slot: Slot, index: number): void {
    const slots = this.heap;
    while (index > 0) {
      const parent = (index - 1) >> 1;
      if (!this.precedes(slot, slots[parent]!)) break;
      this.#put(slots[parent]!, index);
      index = parent;
    }
    for (let child; (child = index * 2 + 1) < slots.length; index = child) {
      if (child + 1 < slots.length && this.precedes(slots[child + 1]!, slots[child]!)) child++;
      if (!this.precedes(slots[child]!, slot)) break;
      this.#put(slots[child]!, index);
    }
    this.#put(slot, index);
  }

  #put(slot: Slot, index: number): void {
    this.heap[index] = slot;
    this.#positions[slot] = index + 1;
  }
}
