/** Close to the smallest fraction of a millisecond that a double can add to a timestamp. */
const STEP = 1 / 1024;

let last = 0;

/** `Date.now()` plus a fraction, so that this process's calls within a millisecond are ordered. */
export function moment(): number {
  const now = Date.now();
  return (last = Math.floor(last) === now ? Math.min(last + STEP, now + 1 - STEP) : now);
}
