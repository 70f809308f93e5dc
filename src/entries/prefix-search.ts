import type { Pattern } from '../patterns/pattern';
import { Arrivals } from '../structures/arrivals';
import type { Slot } from '../structures/columns';
import { KeyIndex } from './key-index';

/** Finds keys by prefix in a sorted index, and returns the matches in insertion order. */
export class PrefixSearch {
  readonly #index: KeyIndex;
  readonly #slotOf: (key: string) => Slot;
  readonly #arrivals = new Arrivals();

  /** `keys` are in insertion order. */
  constructor(keys: string[], slotOf: (key: string) => Slot) {
    this.#slotOf = slotOf;
    for (const key of keys) this.#arrivals.add(slotOf(key));
    this.#index = new KeyIndex(keys);
  }

  add(key: string, slot: Slot): void {
    this.#index.add(key);
    this.#arrivals.add(slot);
  }

  delete(key: string): void {
    this.#index.delete(key);
  }

  find(pattern: Pattern): Slot[] {
    return this.#index
      .startingWith(pattern.prefix)
      .filter((key) => pattern.test(key))
      .map(this.#slotOf)
      .sort((a, b) => this.#arrivals.compare(a, b));
  }
}
