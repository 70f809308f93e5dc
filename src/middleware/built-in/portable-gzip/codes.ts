// The tables of DEFLATE (RFC 1951), worked out rather than listed.

export const END_OF_BLOCK = 256;
export const MIN_MATCH = 3;
export const MAX_MATCH = 258;

/** A symbol stands for `base` plus a number of `extraBits` bits. */
export interface Range {
  readonly base: number;
  readonly extraBits: number;
}

/** After the first two groups, each group of symbols has one more extra bit. */
function ranges(count: number, first: number, groupSize: number): Range[] {
  let next = first;
  return Array.from({ length: count }, (_, symbol) => {
    const range = { base: next, extraBits: Math.max(Math.floor(symbol / groupSize) - 1, 0) };
    next += 1 << range.extraBits;
    return range;
  });
}

export const lengthRanges = (): Range[] => [
  ...ranges(28, MIN_MATCH, 4),
  { base: MAX_MATCH, extraBits: 0 },
];
export const distanceRanges = (): Range[] => ranges(30, 1, 2);

/** The length in bits of the fixed Huffman code for each literal or length symbol. */
export const fixedLiteralBits = (): number[] =>
  Array.from({ length: 288 }, (_, symbol) => {
    if (symbol < 144 || symbol >= 280) return 8;
    return symbol < END_OF_BLOCK ? 9 : 7;
  });
export const fixedDistanceBits = (): number[] => new Array<number>(32).fill(5);

/** Groups symbols by code length. Canonical Huffman codes are assigned in this order. */
export function symbolsByBits(bits: readonly number[]): number[][] {
  const groups = Array.from({ length: 16 }, (): number[] => []);
  bits.forEach((length, symbol) => length && groups[length]!.push(symbol));
  return groups;
}
