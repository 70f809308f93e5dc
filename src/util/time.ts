import { invalid, refusal } from '../errors';

/** Milliseconds, or text such as `'30s'`, `'5 min'` or `'1.5h'`. `Infinity` means never. */
export type Duration = number | string;

const UNITS: [name: RegExp, milliseconds: number][] = [
  [/^(ms|msecs?|milliseconds?|)$/, 1],
  [/^(s|secs?|seconds?)$/, 1e3],
  [/^(m|mins?|minutes?)$/, 6e4],
  [/^(h|hrs?|hours?)$/, 36e5],
  [/^(d|days?)$/, 864e5],
  [/^(w|weeks?)$/, 6048e5],
  [/^(y|yrs?|years?)$/, 315576e5],
];

/** Caches parsed durations: an application uses only a few, but passes them on every call. */
const known = new Map<unknown, number>();
const MAX_KNOWN = 100;

export function parseDuration(name: string, input: unknown): number {
  if (typeof input === 'number' && input > 0) return input;
  return known.get(input) ?? parseUnknown(name, input);
}

/** For an option that 0 turns off. */
export function parseDurationOrZero(name: string, input: unknown): number {
  if (typeof input === 'number' ? input === 0 : isZeroText(input)) return 0;
  return parseDuration(name, input);
}

function isZeroText(input: unknown): boolean {
  return typeof input === 'string' && !known.has(input) && readText(input) === 0;
}

function parseUnknown(name: string, input: unknown): number {
  const milliseconds = typeof input === 'string' ? readText(input) : input;
  if (typeof milliseconds === 'number') {
    if (milliseconds > 0) {
      if (known.size === MAX_KNOWN) known.clear();
      known.set(input, milliseconds);
      return milliseconds;
    }
    if (milliseconds < 0) {
      throw refusal(`\`${name}\` cannot be negative`);
    }
  }
  throw invalid(name, "a positive duration such as 500 or '30s'", input);
}

function readText(text: string): number {
  if (/^\s*[\d.]+e[+-]?\d+\s*$/i.test(text)) return Number(text);
  const [, amount, unit = ''] =
    /^(infinity|-?(?:\d+(?:\.\d+)?|\.\d+))\s*([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
  if (amount === 'infinity' && !unit) return Infinity;
  // The exponent keeps '1.1s' at 1100 rather than 1100.0000000000002.
  return (Number(`${amount}e6`) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? NaN)) / 1e6;
}

const FIRST_RETRY = 1000;
const LONGEST_RETRY = 60_000;

/** Capped exponential backoff. Jitter keeps entries that failed together from retrying together. */
export function retryDelay(failures: number, ttl: number): number {
  const ceiling = Math.min(Math.min(ttl, FIRST_RETRY) * 2 ** failures, LONGEST_RETRY);
  return ceiling * (0.5 + Math.random() / 2);
}

/** Close to the smallest fraction of a millisecond that a double can add to a timestamp. */
const STEP = 1 / 1024;

let last = 0;

/** `Date.now()` plus a fraction, so that this process's calls within a millisecond are ordered. */
export function moment(): number {
  const now = Date.now();
  return (last = Math.floor(last) === now ? Math.min(last + STEP, now + 1 - STEP) : now);
}
