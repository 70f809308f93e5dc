import { NO_SLOT, type Slot } from '../structures/columns';

/** Up to this many keys, a rehash takes a millisecond or two. */
const SMALL = 2 ** 15;

/**
 * Each key's slot, in insertion order. V8 rehashes a `Map` in one step as it shrinks past a power
 * of two, which for a large one holds the event loop for tens of milliseconds. So a large one stops
 * short of that: further deleted keys stay as blanks, until the rest would fit a small `Map`, and
 * then each delete copies a few of them there.
 */
export class SlotMap {
  size = 0;
  #slots = new Map<string, Slot>();
  #copy: { slots: Map<string, Slot>; rest: Iterator<[string, Slot], undefined> } | undefined;

  constructor(readonly small = SMALL) {}

  get(key: string): Slot {
    return this.#slots.get(key) ?? NO_SLOT;
  }

  /** The key must have no slot. Throws if the `Map` is full. */
  add(key: string, slot: Slot): void {
    const slots = this.#slots;
    // A blank would keep its old place in the order.
    if (slots.size > this.size) slots.delete(key);
    slots.set(key, slot);
    this.size++;
  }

  delete(key: string): void {
    this.size--;
    if (this.#slots.size > this.small * 2) this.#deleteFromLarge(key);
    else this.#slots.delete(key);
  }

  values(): Slot[] {
    return [...this.#slots.values()].filter((slot) => slot !== NO_SLOT);
  }

  #deleteFromLarge(key: string): void {
    const left = this.#slots.size - 1;
    if (left & (left - 1)) this.#slots.delete(key);
    else this.#slots.set(key, NO_SLOT);
    if (this.size < this.small) this.#copyMore(key);
    else this.#copy = undefined;
  }

  #copyMore(deleted: string): void {
    const { slots, rest } = (this.#copy ??= { slots: new Map(), rest: this.#slots.entries() });
    slots.delete(deleted);
    // Enough to be done before the last key has gone.
    for (let steps = this.#slots.size / this.small + 1; steps > 0; steps--) {
      const pair = rest.next().value;
      if (!pair) {
        this.#slots = slots;
        this.#copy = undefined;
        return;
      }
      if (pair[1] !== NO_SLOT) slots.set(...pair);
    }
  }
}
