import { parseBoolean, parseFunction } from '../util/arguments';
import { parseDurationOrZero, type Duration } from '../util/time';

/**
 * Options for stale values, timeouts and expiry. Set them on one entry, or as defaults in the
 * settings. All are off by default, and a duration of 0 turns a configured default off.
 */
export interface TimingOptions<D = Duration> {
  /**
   * For this long after expiry, a read-through call returns the old value at once and refreshes it
   * in the background.
   */
  staleWhileRevalidate?: D | undefined;
  /** For this long after expiry, a read-through call returns the old value if the source fails. */
  staleIfError?: D | undefined;
  /**
   * For this long after a failed load, calls in a stale window return the old value without trying
   * the source.
   */
  staleBackoff?: D | undefined;
  /** The time limit for a source. After it, the source is aborted and fails with code `TIMEOUT`. */
  timeout?: D | undefined;
  /**
   * After waiting this long for a source, a read-through call returns the stale value, if there is
   * one. The load continues in the background.
   */
  softTimeout?: D | undefined;
  /**
   * Lengthens each TTL by a random amount, so that entries do not expire together. A number up to 1
   * is the maximum as a share of the TTL; anything larger is the maximum as a duration.
   */
  jitter?: D | undefined;
  /** Lets `get` keep returning an expired value, until it is removed or evicted. */
  keepExpired?: boolean | undefined;
  /**
   * Receives the promise of each background load, so that a serverless host can stay alive until it
   * ends. On Cloudflare Workers it receives every load.
   */
  waitUntil?: ((load: Promise<unknown>) => unknown) | undefined;
}

export type Timing = TimingOptions<number>;

/** 0 turns a default off. `Infinity` is capped, because JSON would turn it into `null`. */
function parseSpan(name: string, input: unknown): number {
  return Math.min(parseDurationOrZero(name, input), Number.MAX_SAFE_INTEGER);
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

/**
 * Validates the timing options, and returns whether any is set. It is unrolled, because looking
 * options up by name would slow every call.
 */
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

/** Merges timing options over the defaults. Returns `undefined` if neither has any. */
export function parseTiming(options: TimingOptions, defaults?: Timing): Timing | undefined {
  if (!checkTiming(options)) return defaults;
  const timing: Record<string, unknown> = { ...defaults };
  for (const name in TIMING_PARSERS) {
    const input = options[name as keyof Timing];
    if (input !== undefined) timing[name] = TIMING_PARSERS[name as keyof Timing](name, input);
  }
  return timing;
}

/** How long a value is kept after expiry. `softTimeout` with no stale window keeps it one TTL. */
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
