/** About the finest fraction of a millisecond that a date has room for. */
const STEP = 1 / 1024;

let last = 0;

/** `Date.now()`, with a fraction that keeps this process's calls within one millisecond in order. */
export function moment(): number {
  const now = Date.now();
  return (last = Math.floor(last) === now ? Math.min(last + STEP, now + 1 - STEP) : now);
}
