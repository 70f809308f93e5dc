/** The number of an entry's row in every column. */
export type Slot = number;

export const NO_SLOT: Slot = -1;

type Column = Int32Array | Uint32Array | Float64Array | Uint8Array;

/**
 * A copy with room for `length` cells and a quarter more, so that growth is amortized.
 * The spare room is a multiple of four: a row of two or four cells is never cut short.
 */
export function grown<T extends Column>(column: T, length: number): T {
  const copy = new (column.constructor as new (length: number) => T)(
    length + (length >> 4) * 4 + 16,
  );
  copy.set(column);
  return copy;
}
