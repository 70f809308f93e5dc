import { grown, type Slot } from './columns';

/** Records the insertion order of slots. Timestamps cannot, as they tie within a millisecond. */
export class Arrivals {
  #ranks = new Float64Array(0);
  #next = 0;

  add(slot: Slot): void {
    if (slot >= this.#ranks.length) this.#ranks = grown(this.#ranks, slot + 1);
    this.#ranks[slot] = this.#next++;
  }

  /** Negative if `a` came first. */
  compare(a: Slot, b: Slot): number {
    return this.#ranks[a]! - this.#ranks[b]!;
  }
}
