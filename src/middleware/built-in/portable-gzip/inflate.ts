import type { Bytes } from '../bytes';
import {
  distanceRanges,
  END_OF_BLOCK,
  fixedDistanceBits,
  fixedLiteralBits,
  lengthRanges,
  symbolsByBits,
  type Range,
} from './codes';

const [STORED, FIXED, DYNAMIC] = [0, 1, 2];
/** The order in which a dynamic block lists the lengths of its code-length code. */
const HEADER_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

type ReadBits = (count: number) => number;
type Code = readonly (readonly number[])[];

export function damaged(): never {
  throw new Error('invalid gzip data');
}

/** Reads any DEFLATE stream. Throws unless that gives exactly `size` bytes. */
export function inflate(input: Bytes, size: number): Bytes {
  const output = new Uint8Array(size);
  const [lengths, distances] = [lengthRanges(), distanceRanges()];
  let [position, written] = [0, 0];
  const read: ReadBits = (count) => {
    if (position + count > input.length * 8) damaged();
    let value = 0;
    for (let bit = 0; bit < count; bit++, position++)
      value |= ((input[position >>> 3]! >> (position & 7)) & 1) << bit;
    return value;
  };
  const readRange = (range: Range = damaged()) => range.base + read(range.extraBits);
  const put = (byte: number = damaged()) =>
    written < size ? (output[written++] = byte) : damaged();

  function copyStored() {
    read(-position & 7);
    const length = read(16);
    if ((length ^ read(16)) !== 0xffff) damaged();
    for (let left = length; left > 0; left--) put(read(8));
  }
  function decode(literalBits: number[], distanceBits: number[]) {
    const [literalCode, distanceCode] = [symbolsByBits(literalBits), symbolsByBits(distanceBits)];
    for (let symbol; (symbol = readSymbol(read, literalCode)) !== END_OF_BLOCK;) {
      if (symbol < END_OF_BLOCK) put(symbol);
      else {
        const length = readRange(lengths[symbol - END_OF_BLOCK - 1]);
        const distance = readRange(distances[readSymbol(read, distanceCode)]);
        for (let left = length; left > 0; left--) put(output[written - distance]);
      }
    }
  }

  for (let isLast = 0; !isLast;) {
    isLast = read(1);
    const type = read(2);
    if (type === STORED) copyStored();
    else if (type === FIXED) decode(fixedLiteralBits(), fixedDistanceBits());
    else if (type === DYNAMIC) decode(...readCodeBits(read));
    else damaged();
  }
  const hasMore = input.length * 8 - position >= 8;
  return written === size && !hasMore ? output : damaged();
}

function readSymbol(read: ReadBits, code: Code): number {
  // How far the bits so far are past the first code of their length.
  let offset = 0;
  for (let length = 1; length < code.length; length++) {
    const symbols = code[length]!;
    offset = offset * 2 + read(1);
    if (offset < symbols.length) return symbols[offset]!;
    offset -= symbols.length;
  }
  return damaged();
}

/** Reads a dynamic block's code lengths, for literals and for distances. */
function readCodeBits(read: ReadBits): [number[], number[]] {
  const [literals, distances, headerCount] = [read(5) + 257, read(5) + 1, read(4) + 4];
  const headerBits = HEADER_ORDER.map(() => 0);
  for (const symbol of HEADER_ORDER.slice(0, headerCount)) headerBits[symbol] = read(3);
  const code = symbolsByBits(headerBits);
  const bits: number[] = [];
  const repeat = (length: number, times: number) =>
    bits.push(...new Array<number>(times).fill(length));
  while (bits.length < literals + distances) {
    const symbol = readSymbol(read, code);
    if (symbol < 16) bits.push(symbol);
    else if (symbol === 16) repeat(bits.at(-1) ?? damaged(), 3 + read(2));
    else repeat(0, symbol === 17 ? 3 + read(3) : 11 + read(7));
  }
  return [bits.slice(0, literals), bits.slice(literals)];
}
