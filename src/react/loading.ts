import type { CacheView } from '../cache/cache';
import { scopeOf } from '../cache/internals';
import type { EntryOptions, GetOrSetOptions, WithValueOptions } from '../cache/options';
import type { SourceFn } from '../entries/entry';
import { exact } from '../patterns/selector';
import { parseFunction } from '../util/arguments';
import { ignore } from '../util/awaitable';
import type { Loose } from '../util/loose';

export type AnyCache = CacheView<Loose>;

export interface LoadOptions extends WithValueOptions<EntryOptions> {
  sourceFn?: SourceFn;
  retry?: number;
}

export interface Reading {
  readonly data: unknown;
  readonly isStale: boolean;
  /** Whether the cache holds this value, in which case events will report changes to it. */
  readonly isHeld?: boolean;
  readonly ttl?: number;
  readonly expiresAt?: number;
}

/** How a refetch treats a load in progress: `force` supersedes it, and `join` shares it. */
export type Refetch = 'force' | 'join';

/**
 * Caps reloads: a source can invalidate its own load every time, as when its inputs are evicted.
 */
const MAX_LOADS = 10;
/** A stale window for polled values, so that the reload after expiry counts as a refresh. */
const POLLING_WINDOW = 60_000;

/**
 * Converts a hook's options to the cache's. `autoRefetch` is turned off because the observer does
 * the polling, which then stops with the observer.
 */
export function toEntryOptions(cache: AnyCache, given: LoadOptions | undefined): LoadOptions {
  const options = { ...given };
  delete options.retry;
  const hasTtl = (options.ttl ?? scopeOf(cache)?.core.settings.defaultTTL) !== undefined;
  // An invalid `autoRefetch` is passed through, for the cache to reject.
  if (options.autoRefetch === true && options.sourceFn && hasTtl) {
    options.autoRefetch = false;
    options.staleWhileRevalidate ||= POLLING_WINDOW;
  }
  return options;
}

/** What the cache holds now, decoded. It loads nothing. */
export async function look(cache: AnyCache, key: string): Promise<Reading | undefined> {
  const [data, info] = await Promise.all([cache.peek<unknown>(key), cache.inspect(key)]);
  if (data === undefined) return undefined;
  const { ttl, expiresAt = 0 } = info ?? {};
  return { data, isStale: expiresAt <= Date.now(), isHeld: true, ttl, expiresAt };
}

/** Reads a key, loading it if necessary. Loads again if the result was invalidated meanwhile. */
export async function load(
  cache: AnyCache,
  key: string,
  options: LoadOptions | undefined,
  isWanted: () => boolean,
  refetch?: Refetch,
): Promise<Reading> {
  const sourceFn = options?.sourceFn;
  const force = refetch === 'force';
  if (refetch && !(force && sourceFn)) {
    await cache.refetch(exact(key), { force });
    if (!isWanted()) return (await look(cache, key)) ?? { data: undefined, isStale: false };
  }
  if (!sourceFn) return read(cache, key, isWanted);

  const request = {
    ...toEntryOptions(cache, options),
    key,
    sourceFn: parseFunction('sourceFn', sourceFn),
  };
  const first = await readThrough(cache, force ? { ...request, force } : request);
  // With a TTL of 0 the cache keeps its older value, but the caller asked for this new one.
  if (force && hasNoLifetime(request, first.data)) return first;
  const held = await look(cache, key);
  if (held || first.isFallback || !isWanted()) return held ?? first;

  // The value was not stored, and no event says whether it was invalidated or cannot be cached.
  const last = await loadUntilUnbeaten(cache, request, isWanted, MAX_LOADS - 1);
  return (await look(cache, key)) ?? last;
}

function hasNoLifetime({ key, ttl }: WithValueOptions<GetOrSetOptions>, value: unknown): boolean {
  return typeof ttl === 'function' && value !== undefined && parseFloat(`${ttl(value, key)}`) <= 0;
}

/** Reads with `get`, which may run the entry's own source. Repeats if that load is invalidated. */
async function read(cache: AnyCache, key: string, isWanted: () => boolean): Promise<Reading> {
  for (let loads = 1; ; loads++) {
    const data = await cache.get<unknown>(exact(key));
    const reading = data === undefined ? { data, isStale: false } : await look(cache, key);
    if (reading || loads === MAX_LOADS || !isWanted()) return reading ?? { data, isStale: true };
  }
}

/**
 * Loads until a load is not invalidated. It requests the key again just as the source returns: that
 * call joins a still-valid load at no cost, but starts a new one if it was invalidated.
 */
async function loadUntilUnbeaten(
  cache: AnyCache,
  request: WithValueOptions<GetOrSetOptions>,
  isWanted: () => boolean,
  loadsLeft: number,
): Promise<Attempt> {
  let again = undefined as Promise<Attempt> | undefined;
  const attempt = await readThrough(cache, request, () => {
    if (loadsLeft > 1 && isWanted())
      again = loadUntilUnbeaten(cache, request, isWanted, loadsLeft - 1);
    // If the first attempt's write fails, nothing awaits this, so avoid an unhandled rejection.
    again?.catch(ignore);
  });
  if (!again) return { ...attempt, isStale: true };
  const next = await again;
  return next.hasRun ? next : attempt;
}

interface Attempt extends Reading {
  /** The call ran the source, rather than join a load or find a value. */
  readonly hasRun: boolean;
  /** A stale value was served, while the source was still running or after it failed. */
  readonly isFallback: boolean;
}

async function readThrough(
  cache: AnyCache,
  request: WithValueOptions<GetOrSetOptions>,
  onResult?: () => void,
): Promise<Attempt> {
  let hasRun = false;
  let hasResult = false;
  try {
    const data = await cache.getOrSet<unknown>({
      ...request,
      async sourceFn(context) {
        hasRun = true;
        const value: unknown = await request.sourceFn(context);
        hasResult = true;
        onResult?.();
        return value;
      },
    });
    const isFallback = hasRun && !hasResult;
    return { data, isStale: isFallback, hasRun, isFallback };
  } finally {
    // The entry keeps this source for later refreshes, which must not call `onResult`.
    onResult = undefined;
  }
}
