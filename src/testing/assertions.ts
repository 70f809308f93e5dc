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
