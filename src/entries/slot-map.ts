import { startTimer } from '../platform/timer';
import { NO_SLOT, type Slot } from '../structures/columns';
import { ignore } from '../util/promises';

/** Up to this many keys, a rehash takes a few milliseconds. */
const SMALL = 2 ** 15;
/** A `Map` that has fallen to this share of its peak size is draining, not just fluctuating. */
const DRAINED_SHARE = 0.75;
/** The milliseconds between checks of whether it is still draining. */
const LOOK_INTERVAL = 50;

type Move = { to: Map<string, Slot>; rest: Iterator<[string, Slot], undefined> };

/**
 * Maps each key to its slot, in insertion order. V8 rehashes a `Map` in one step as it shrinks past
 * a power of two, which blocks the event loop for tens of milliseconds if it is large. So a large
 * `Map` that is draining stops shrinking just before that, and deleted keys stay as blanks
 * (`NO_SLOT`). When the draining stops, the live keys move to a new `Map`, a slice at a time.
 */
export class SlotMap {
  size = 0;
  /** Cancels the timer of a move. */
  stop = ignore;
  #slots = new Map<string, Slot>();
  #peak = 0;
  #move: Move | undefined;

  constructor(private readonly small = SMALL) {}

  get(key: string): Slot {
    return this.#slots.get(key) ?? NO_SLOT;
  }

  /** The key must have no slot. Throws if the `Map` is full. */
  add(key: string, slot: Slot): void {
    // Advance the move here too, or code that never yields would pile new keys on the blanks.
    if (this.#move) this.#moveSome(this.#move, 8);
    // Delete any blank first, or the key would keep its old place in the insertion order.
    if (this.#move) this.#slots.delete(key);
    this.#slots.set(key, slot);
    this.size++;
  }

  delete(key: string): void {
    this.size--;
    if (this.#slots.size > this.small) this.#deleteFromLarge(key);
    else this.#slots.delete(key);
  }

  values(): Slot[] {
    return [...this.#slots.values()].filter((slot) => slot !== NO_SLOT);
  }

  #deleteFromLarge(key: string): void {
    const { size } = this;
    if (!this.#move) {
      this.#peak = Math.max(this.#peak, size);
      const isPowerOfTwo = !(size & (size - 1));
      if (!isPowerOfTwo || size > this.#peak * DRAINED_SHARE) return void this.#slots.delete(key);
      this.#move = { to: new Map(), rest: this.#slots.entries() };
      this.#moveLater(this.#move, size, LOOK_INTERVAL);
    }
    this.#slots.set(key, NO_SLOT);
    this.#move.to.delete(key);
  }

  #moveLater(move: Move, sizeBefore: number, delay: number): void {
    this.stop = startTimer(() => {
      const isDraining = this.size < sizeBefore - this.small / 32;
      if (!isDraining) this.#moveSome(move, this.small / 2);
      if (this.#move) this.#moveLater(move, this.size, isDraining ? LOOK_INTERVAL : 0);
    }, delay);
  }

  #moveSome({ to, rest }: Move, count: number): void {
    for (let pair; (pair = rest.next().value);) {
      if (pair[1] !== NO_SLOT) to.set(...pair);
      if (--count <= 0) return;
    }
    this.stop();
    this.#slots = to;
    this.#move = undefined;
    this.#peak = 0;
  }
}
