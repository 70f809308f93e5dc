import { parseBoolean, parseFunction } from '../arguments';
import { parseDuration, type Duration } from '../time/duration';

/** How an entry is loaded and what becomes of it at its deadline: for one entry, or as defaults. */
export interface TimingOptions<D = Duration> {
  /** For this long after the deadline, a read-through call gets the old value and refreshes it. */
  staleWhileRevalidate?: D;
  /** For this long after the deadline, a read-through call gets the old value if its source fails. */
  staleIfError?: D;
  /** For this long after a load has failed, a call in a stale window does not try the source. */
  staleBackoff?: D;
  /** A source that takes longer is aborted, and fails with code `TIMEOUT`. */
  timeout?: D;
  /** A read-through call that has waited this long gets the old value, and the load goes on. */
  softTimeout?: D;
  /** Lengthens each TTL at random: by up to this share of it if 1 or less, or else this duration. */
  jitter?: D;
  /** Lets `get` read the value after `EXPIRE`, until it is removed or evicted. */
  keepExpired?: boolean;
  /** Given each load that goes on with no caller waiting, and on Cloudflare Workers every load. */
  waitUntil?: (load: Promise<unknown>) => unknown;
}

export type Timing = TimingOptions<number>;

/** 0 switches a default off. The cap keeps `Infinity` a number in JSON. */
function parseSpan(name: string, input: unknown): number {
  return input === 0 ? 0 : Math.min(parseDuration(name, input), Number.MAX_SAFE_INTEGER);
}

export const TIMING_PARSERS = {
  staleWhileRevalidate: parseSpan,
  staleIfError: parseSpan,
  staleBackoff: parseSpan,
  timeout: parseSpan,
  softTimeout: parseSpan,
  jitter: parseSpan,
  keepExpired: parseBoolean,
  waitUntil: parseFunction as (name: string, input: unknown) => Timing['waitUntil'],
};

/** Returns whether there are any. Spelled out, since look-ups by name would slow every call. */
export function checkTiming(options: TimingOptions): boolean {
  const { staleWhileRevalidate, staleIfError, timeout, softTimeout, jitter } = options;
  const { staleBackoff, keepExpired, waitUntil } = options;
  let last;
  if (staleWhileRevalidate !== undefined)
    last = parseSpan('staleWhileRevalidate', staleWhileRevalidate);
  if (staleIfError !== undefined) last = parseSpan('staleIfError', staleIfError);
  if (staleBackoff !== undefined) last = parseSpan('staleBackoff', staleBackoff);
  if (timeout !== undefined) last = parseSpan('timeout', timeout);
  if (softTimeout !== undefined) last = parseSpan('softTimeout', softTimeout);
  if (jitter !== undefined) last = parseSpan('jitter', jitter);
  if (keepExpired !== undefined) last = parseBoolean('keepExpired', keepExpired);
  if (waitUntil !== undefined) last = parseFunction('waitUntil', waitUntil);
  return last !== undefined;
}

/** `undefined` if neither the options nor the defaults say anything. */
export function parseTiming(options: TimingOptions, defaults?: Timing): Timing | undefined {
  if (!checkTiming(options)) return defaults;
  const timing: Record<string, unknown> = { ...defaults };
  for (const name in TIMING_PARSERS) {
    const input = options[name as keyof Timing];
    if (input !== undefined) timing[name] = TIMING_PARSERS[name as keyof Timing](name, input);
  }
  return timing;
}

/** How long a value is kept after its deadline. A soft timeout with no window keeps it one TTL. */
export function graceOf(timing: Timing | undefined, ttl: number): number {
  if (!timing) return 0;
  if (timing.keepExpired) return Infinity;
  const { staleWhileRevalidate = 0, staleIfError = 0, softTimeout } = timing;
  return Math.max(staleWhileRevalidate, staleIfError) || (softTimeout ? ttl : 0);
}

export function jittered(timing: Timing | undefined, ttl: number): number {
  const jitter = timing?.jitter;
  return jitter && ttl < Infinity
    ? ttl + Math.random() * (jitter > 1 ? jitter : jitter * ttl)
    : ttl;
}
