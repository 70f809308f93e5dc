import type { Bytes } from '../bytes';
import {
  distanceRanges,
  END_OF_BLOCK,
  fixedDistanceBits,
  fixedLiteralBits,
  lengthRanges,
  MAX_MATCH,
  MIN_MATCH,
  symbolsByBits,
  type Range,
} from './codes';

const WINDOW = 32_768;
const HASH_BITS = 14;
/** The last block, with fixed codes. */
const BLOCK_HEADER = 0b011;

/** Writes one block with the fixed codes. Matches only the latest position with the same hash. */
export function deflate(input: Bytes): Bytes {
  // Worst case: 9 bits for a literal byte, or 31 bits for a three-byte match.
  const output = new Uint8Array(Math.ceil(input.length * 1.3) + 8);
  let [size, held, heldBits] = [0, 0, 0];
  function write(value: number, bits: number) {
    held |= value << heldBits;
    for (heldBits += bits; heldBits >= 8; heldBits -= 8, held >>>= 8) output[size++] = held;
  }
  function symbolWriter(bits: readonly number[]) {
    const codes = reversedCodes(bits);
    return (symbol: number) => write(codes[symbol]!, bits[symbol]!);
  }
  function rangeWriter(ranges: readonly Range[], writeSymbol: (symbol: number) => void) {
    return (value: number) => {
      const symbol = ranges.findLastIndex(({ base }) => base <= value);
      writeSymbol(symbol);
      write(value - ranges[symbol]!.base, ranges[symbol]!.extraBits);
    };
  }
  const writeLiteral = symbolWriter(fixedLiteralBits());
  const writeLength = rangeWriter(lengthRanges(), (at) => writeLiteral(END_OF_BLOCK + 1 + at));
  const writeDistance = rangeWriter(distanceRanges(), symbolWriter(fixedDistanceBits()));

  const lastSeen = new Int32Array(1 << HASH_BITS).fill(-WINDOW - 1);
  write(BLOCK_HEADER, 3);
  for (let at = 0; at < input.length;) {
    const hash = hashAt(input, at);
    const distance = at - lastSeen[hash]!;
    lastSeen[hash] = at;
    const length = distance > WINDOW ? 0 : matchLength(input, at, distance);
    if (length < MIN_MATCH) writeLiteral(input[at++]!);
    else {
      writeLength(length);
      writeDistance(distance);
      at += length;
    }
  }
  writeLiteral(END_OF_BLOCK);
  write(0, 7);
  return output.subarray(0, size);
}

function hashAt(input: Bytes, at: number): number {
  const start = (input[at]! << 16) | (input[at + 1]! << 8) | input[at + 2]!;
  return Math.imul(start, 0x9e3779b1) >>> (32 - HASH_BITS);
}

function matchLength(input: Bytes, at: number, distance: number): number {
  const longest = Math.min(MAX_MATCH, input.length - at);
  let length = 0;
  while (length < longest && input[at + length] === input[at + length - distance]) length++;
  return length;
}

/** Huffman codes, bit-reversed: DEFLATE writes them high bit first, and all else low bit first. */
function reversedCodes(bits: readonly number[]): Uint16Array {
  const codes = new Uint16Array(bits.length);
  let code = 0;
  symbolsByBits(bits).forEach((symbols, length) => {
    for (const symbol of symbols) {
      for (let bit = 0; bit < length; bit++)
        codes[symbol] = (codes[symbol]! << 1) | ((code >> bit) & 1);
      code++;
    }
    code <<= 1;
  });
  return codes;
}
