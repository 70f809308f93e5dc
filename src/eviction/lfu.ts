import { Arrivals, grown, NO_SLOT, type Slot } from '../structures/columns';
import { SlotHeap } from '../structures/slot-heap';
import { SlotLists } from '../structures/slot-lists';
import type { Policy } from './policy';

/**
 * Evicts the entry with the fewest uses, and of those the oldest. The usual victim is one that was
 * never used, so these wait in an O(1) queue; only used entries need the heap to order them by age.
 */
export class Lfu implements Policy {
  #uses = new Float64Array(0);
  readonly #arrivals = new Arrivals();
  readonly #unused = new SlotLists(1);
  readonly #used = new SlotHeap(
    (a, b) => (this.#uses[a]! - this.#uses[b]! || this.#arrivals.compare(a, b)) < 0,
  );

  add(slot: Slot): void {
    if (slot >= this.#uses.length) this.#uses = grown(this.#uses, slot + 1);
    this.#uses[slot] = 0;
    this.#arrivals.add(slot);
    this.#unused.push(0, slot);
  }

  use(slot: Slot): void {
    if (this.#uses[slot]!++ === 0) this.#unused.remove(slot);
    this.#used.upsert(slot);
  }

  remove(slot: Slot): void {
    if (!this.#unused.remove(slot)) this.#used.remove(slot);
  }

  victim(spared?: Slot): Slot {
    const slot = this.#unused.first(0, spared);
    return slot === NO_SLOT ? this.#used.first(spared) : slot;
  }
}
