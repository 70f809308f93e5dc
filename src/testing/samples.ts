export const MINUTE = 60_000;

/** Keys that a pattern, a query, a path or an encoding might mistake for something else. */
export const ODD_KEYS = [
  ...['*', 'a*', 'a?', 'ab', 'AB', '[ab]', 'a\\', 'a\\b', 'a%', 'a_'],
  ...['{}', '{a}', '}{', '"', "'; --", ' ', 'a b', 'a\n', '\0', 'a\0b'],
  ...['\ud800', '\udc00', '\ufffd', '😀', 'é', 'e\u0301', '__proto__', '../a', '.#$/'],
  'long'.repeat(500),
];

export function richValues(): unknown[] {
  const bytes = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  return [
    ...['', '1', 'null', '{"a":1}', '\0\r\n', '\ud800', '😀', 'x'.repeat(90_000)],
    ...[0, -0, 1.5, NaN, Infinity, false, null, 2n ** 70n],
    ...[new Date(86_400_000), new Map([[1, new Set(['a'])]]), { a: [1, { b: null }] }],
    ...[bytes, bytes.subarray(250), new Uint8Array(), new Float64Array([0.1])],
  ];
}
