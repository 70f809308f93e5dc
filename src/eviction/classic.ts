// The textbook policies.
import { Arrivals, grown, NO_SLOT, type Slot } from '../structures/columns';
import { SlotHeap } from '../structures/slot-heap';
import { SlotLists } from '../structures/slot-lists';
import type { Policy, PolicyTable } from './policy';

/** Evicts the entry that has gone unused longest. */
export class Lru implements Policy {
  readonly #queue = new SlotLists(1);

  add(slot: Slot): void {
    this.#queue.push(0, slot);
  }

  use(slot: Slot): void {
    this.#queue.requeue(0, slot);
  }

  remove(slot: Slot): void {
    this.#queue.remove(slot);
  }

  victim(spared?: Slot): Slot {
    return this.#queue.first(0, spared);
  }
}

/** Evicts the entry that arrived first: LRU with no regard for use. */
export class Fifo extends Lru {
  override use(): void {}
}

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
