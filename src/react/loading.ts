import type { CacheView } from '../cache/cache';
import { scopeOf } from '../cache/internals';
import { readKeyState, type KeyState } from '../cache/key-state';
import type { EntryOptions, GetOrSetOptions, WithValueOptions } from '../cache/options';
import type { SourceFn } from '../entries/entry';
import { exact } from '../patterns/pattern';
import { parseFunction } from '../util/arguments';
import type { Loose } from '../util/loose';
import { ignore } from '../util/promises';

export type AnyCache = CacheView<Loose>;

export interface LoadOptions extends WithValueOptions<EntryOptions> {
  sourceFn?: SourceFn;
  retry?: number;
}

/** A result that the cache does not hold, so no event will report a change to it. */
interface Uncached {
  readonly status: 'uncached';
  readonly value: unknown;
  readonly isStale: boolean;
}

export type Reading = KeyState | Uncached;

/** How a refetch treats a load in progress: `force` supersedes it, and `join` shares it. */
export type Refetch = 'force' | 'join';

/** A source can invalidate its own load every time, as when its inputs are evicted. */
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
    if (!isWanted()) return readKeyState(cache, key);
  }
  if (!sourceFn) return read(cache, key, isWanted);

  const request = {
    ...toEntryOptions(cache, options),
    key,
    sourceFn: parseFunction('sourceFn', sourceFn),
  };
  const first = await readThrough(cache, force ? { ...request, force } : request);
  // With a TTL of 0 the cache keeps its older value, but the caller asked for this new one.
  if (force && hasNoLifetime(request, first.value)) return first;
  const held = await readKeyState(cache, key);
  if (held.status !== 'absent') return held;
  if (first.isStale || !isWanted()) return first;

  // The value was not stored, and no event says whether it was invalidated or cannot be cached.
  const last = await loadUntilUnbeaten(cache, request, isWanted, MAX_LOADS - 1);
  const state = await readKeyState(cache, key);
  return state.status === 'absent' ? last : state;
}

function hasNoLifetime({ key, ttl }: WithValueOptions<GetOrSetOptions>, value: unknown): boolean {
  return typeof ttl === 'function' && value !== undefined && parseFloat(`${ttl(value, key)}`) <= 0;
}

/** Reads with `get`, which may run the entry's own source. Repeats if that load is invalidated. */
async function read(cache: AnyCache, key: string, isWanted: () => boolean): Promise<Reading> {
  for (let loads = 1; ; loads++) {
    const value = await cache.get<unknown>(exact(key));
    if (value === undefined) return { status: 'absent' };
    const state = await readKeyState(cache, key);
    if (state.status !== 'absent') return state;
    if (loads === MAX_LOADS || !isWanted()) return { status: 'uncached', value, isStale: true };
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

interface Attempt extends Uncached {
  /** The call ran the source, rather than join a load or find a value. */
  readonly hasRun: boolean;
}

/** The result is stale if it was served while the source was still running, or after it failed. */
async function readThrough(
  cache: AnyCache,
  request: WithValueOptions<GetOrSetOptions>,
  onResult?: () => void,
): Promise<Attempt> {
  let hasRun = false;
  let hasResult = false;
  try {
    const value = await cache.getOrSet<unknown>({
      ...request,
      async sourceFn(context) {
        hasRun = true;
        const result: unknown = await request.sourceFn(context);
        hasResult = true;
        onResult?.();
        return result;
      },
    });
    return { status: 'uncached', value, isStale: hasRun && !hasResult, hasRun };
  } finally {
    // The entry keeps this source for later refreshes, which must not call `onResult`.
    onResult = undefined;
  }
}
