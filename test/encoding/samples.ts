const cycle: Record<string, unknown> = { name: 'loop' };
cycle.self = cycle;
const shared = { n: 1 };

/** A value of every kind that a snapshot keeps. The 1.0.0 fixture holds each under its name. */
export const SAMPLES = {
  text: 'naïve "text" \u2028 \ud800 😀',
  empty: '',
  zero: 0,
  false: false,
  null: null,
  json: { list: [1.5, 'two', null], nested: { yes: true } },
  lookalike: ['Date', '0'],
  numbers: [NaN, Infinity, -Infinity, -0],
  undefined: { missing: undefined, list: [undefined] },
  bigint: -(2n ** 70n),
  date: new Date(1_700_000_000_000),
  regexp: /a\/b+/giu,
  map: new Map<unknown, unknown>([
    [[1, 2], new Date(0)],
    ['list', [[3]]],
  ]),
  set: new Set([1, 'one', [1n]]),
  dictionary: Object.assign(Object.create(null), { a: 1 }),
  buffer: Buffer.from('bytes'),
  arrayBuffer: Uint8Array.of(1, 2).buffer,
  dataView: new DataView(Uint8Array.of(3, 4).buffer),
  int8: Int8Array.of(-128),
  uint8: Uint8Array.of(0, 255),
  uint8Clamped: Uint8ClampedArray.of(255),
  int16: Int16Array.of(-300),
  uint16: Uint16Array.of(1, 2, 3).subarray(1),
  int32: Int32Array.of(-70_000),
  uint32: Uint32Array.of(2 ** 32 - 1),
  float32: Float32Array.of(0.5),
  float64: Float64Array.of(Math.PI),
  bigInt64: BigInt64Array.of(-1n),
  bigUint64: BigUint64Array.of(2n ** 63n),
  cycle,
  shared: [shared, shared],
};
