import type { Slot } from '../structures/columns';
import { SlotLists } from '../structures/slot-lists';
import type { Policy } from './policy';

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
