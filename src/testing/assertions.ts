import { keyOf } from '../encoding/key-of';
import { messageOf, RunCacheError, type ErrorCode } from '../errors';

/** The timeout for anything that a check waits for. It is below most test runners' own limit. */
export const PATIENCE = 4000;
const POLL_INTERVAL = 5;

export function sleep(delay: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, delay));
}

export function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

/** Compares by contents. `actual` may be a promise. */
export async function equal(what: string, actual: unknown, expected: unknown): Promise<void> {
  const [got, wanted] = [keyOf([await actual]), keyOf([expected])];
  if (got !== wanted) fail(what, wanted.slice(1, -1), got.slice(1, -1));
}

export async function sameItems(what: string, actual: unknown, expected: unknown[]) {
  const sorted = (items: unknown) => (items as unknown[] | undefined)?.map(keyOf).sort();
  await equal(what, sorted(await actual), sorted(expected));
}

/** Checks that `actual` is plausibly the time left of a duration that began during the test. */
export async function leftOf(what: string, actual: unknown, span: number): Promise<void> {
  const left = (await actual) as number;
  // A store may round a span up to its clock's next tick.
  if (!(left > span - 2 * PATIENCE && left <= span + 1)) fail(what, `nearly ${span}`, `${left}`);
}

export async function eventually(what: string, read: () => unknown, expected: unknown) {
  const deadline = Date.now() + PATIENCE;
  const wanted = keyOf([expected]);
  while (Date.now() < deadline) {
    if (keyOf([await read()]) === wanted) return;
    await sleep(POLL_INTERVAL);
  }
  await equal(`${what}, after ${PATIENCE} ms`, read(), expected);
}

export async function refuses(what: string, call: () => unknown, code: ErrorCode): Promise<void> {
  let outcome = 'no error';
  try {
    await call();
  } catch (error) {
    outcome = error instanceof RunCacheError ? error.code : messageOf(error);
  }
  if (outcome !== code) fail(what, code, outcome);
}

function fail(what: string, expected: string, actual: string): never {
  throw new Error(`${what}: expected ${expected.slice(0, 500)}, got ${actual.slice(0, 500)}`);
}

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
