/** The number of an entry's row in every column. */
export type Slot = number;

/** Hot paths test `< 0` instead of using this, because V8 looks up an import on each use. */
export const NO_SLOT: Slot = -1;

type Column = Int32Array | Uint16Array | Float64Array | Uint8Array;

/**
 * A copy with room for `length` cells and a quarter more, so that growth is amortized.
 * The spare room is even, so that a pair of links is never cut in half.
 */
export function grown<T extends Column>(column: T, length: number): T {
  const copy = new (column.constructor as new (length: number) => T)(
    length + (length >> 4) * 4 + 16,
  );
  copy.set(column);
  return copy;
}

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
