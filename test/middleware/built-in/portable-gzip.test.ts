import { constants, gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { PORTABLE_GZIP } from '../../../src/platform/gzip';

const { deflate, inflate } = PORTABLE_GZIP;

/** Pieces that come again, near and far. */
const contents = fc
  .tuple(
    fc.array(fc.uint8Array({ maxLength: 600, size: 'max' }), { minLength: 1, maxLength: 8 }),
    fc.array(fc.tuple(fc.nat(), fc.integer({ min: 1, max: 30 })), { maxLength: 20 }),
  )
  .map(([pieces, picks]) =>
    Buffer.concat(picks.flatMap(([at, times]) => Array(times).fill(pieces[at % pieces.length]))),
  );

const noise = (length: number) =>
  Buffer.from(
    fc.sample(fc.uint8Array({ minLength: length, maxLength: length }), {
      seed: 1,
      numRuns: 1,
      unbiased: true,
    })[0],
  );

it('writes what zlib reads', () => {
  fc.assert(fc.property(contents, (bytes) => gunzipSync(deflate(bytes)).equals(bytes)));
  expect(gunzipSync(deflate(Buffer.alloc(0)))).toHaveLength(0);
});

it.each([32_767, 32_768, 32_769])('writes a repeat that is %d bytes back', (distance) => {
  const start = noise(300);
  const bytes = Buffer.concat([start, Buffer.alloc(distance - start.length), start]);
  expect(gunzipSync(deflate(bytes)).equals(bytes)).toBe(true);
});

it('writes what does not shrink', () => {
  const bytes = noise(50_000).map((byte) => byte | 0xf0) as Buffer<ArrayBuffer>;
  expect(gunzipSync(deflate(bytes)).equals(bytes)).toBe(true);
});

it.each([
  ['stored', { level: 0 }],
  ['fixed', { strategy: constants.Z_FIXED }],
  ['dynamic', { level: 9 }],
  ['many small', { memLevel: 1 }],
])('reads the %s blocks that zlib writes', (_, options) => {
  const readsBack = (bytes) => bytes.equals(inflate(gzipSync(bytes, options), bytes.length));
  expect(fc.check(fc.property(contents, readsBack), { numRuns: 25 }).counterexample).toBeNull();
});

it('gives no other bytes for a damaged or cut stream', () => {
  const bytes = Buffer.from(JSON.stringify(Array.from({ length: 100 }, (_, at) => at ** 2)));
  const packed = gzipSync(bytes);
  const isSafe = (input) => {
    try {
      return bytes.equals(inflate(input, bytes.length));
    } catch {
      return true;
    }
  };
  for (let at = 0; at < packed.length; at++) {
    expect(isSafe(packed.map((byte, index) => (index === at ? byte ^ 0x14 : byte)))).toBe(true);
    expect(() => inflate(packed.subarray(0, at), bytes.length)).toThrow();
  }
});

it.each([-1, 1])('refuses a size that is out by %d', (error) => {
  expect(() => inflate(gzipSync('abcabcabc'), 9 + error)).toThrow('output than was declared');
});

it('reads a stream of many chunks', () => {
  const bytes = Buffer.concat(Array(8).fill(noise(50_000)));
  expect(bytes.equals(inflate(gzipSync(bytes), bytes.length))).toBe(true);
});

it('refuses a wrong checksum', () => {
  const packed = gzipSync('abcabcabc');
  packed[packed.length - 8] ^= 1;
  expect(() => inflate(packed, 9)).toThrow('the checksum is wrong');
});

it('stops reading once the output passes the declared size', () => {
  const packed = gzipSync(Buffer.alloc(60e6));
  const read = jest.spyOn(packed, 'subarray');
  expect(() => inflate(packed, 100)).toThrow('more output than was declared');
  expect(Math.max(...read.mock.calls.map(([, end]) => end))).toBeLessThan(packed.length / 2);
});
