import { parseFunction } from '../arguments';
import { ignore } from '../awaitable';
import type { CacheView } from '../cache/cache';
import { coreOf } from '../cache/internals';
import type { GetOrSetOptions, EntryOptions, WithValueOptions } from '../cache/options';
import type { SourceFn } from '../entries/entry';
import type { Loose } from '../loose';
import { exact } from '../patterns/selector';

export type AnyCache = CacheView<Loose>;

export interface LoadOptions extends WithValueOptions<EntryOptions> {
  sourceFn?: SourceFn;
  retry?: number;
}

export interface Reading {
  readonly data: unknown;
  readonly isStale: boolean;
  /** The cache holds this value, so its events will tell what becomes of it. */
  readonly isHeld?: boolean;
  readonly ttl?: number;
  readonly expiresAt?: number;
}

/** How a load runs the source whatever is cached: in place of one under way, or by joining it. */
export type Refetch = 'force' | 'join';

/** A source can invalidate its own load every time, as when its inputs do not fit the cache. */
const MAX_LOADS = 10;
/** How long a polled value outlasts its deadline, so that its reload counts as a refresh. */
const POLLING_WINDOW = 60_000;

/** A hook's options as the cache takes them. The observer polls, so that polling ends with it. */
export function toEntryOptions(cache: AnyCache, given: LoadOptions | undefined): LoadOptions {
  const options = { ...given };
  delete options.retry;
  const hasTtl = (options.ttl ?? coreOf(cache)?.settings.defaultTTL) !== undefined;
  // Any other `autoRefetch` is the cache's to refuse.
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

/** Reads a key, loading it if need be, and passes over a result that an invalidation has beaten. */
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
  // The cache still has the older value, but this is the answer that was asked for.
  if (force && hasNoLifetime(request, first.data)) return first;
  const held = await look(cache, key);
  if (held || first.isFallback || !isWanted()) return held ?? first;

  // It was not stored, and no event says whether it was invalidated or just cannot be kept.
  const last = await loadUntilUnbeaten(cache, request, isWanted, MAX_LOADS - 1);
  return (await look(cache, key)) ?? last;
}

function hasNoLifetime({ key, ttl }: WithValueOptions<GetOrSetOptions>, value: unknown): boolean {
  return typeof ttl === 'function' && value !== undefined && parseFloat(`${ttl(value, key)}`) <= 0;
}

/** `get` runs the entry's own source, if it has one, and that load can be beaten too. */
async function read(cache: AnyCache, key: string, isWanted: () => boolean): Promise<Reading> {
  for (let loads = 1; ; loads++) {
    const data = await cache.get<unknown>(exact(key));
    const reading = data === undefined ? { data, isStale: false } : await look(cache, key);
    if (reading || loads === MAX_LOADS || !isWanted()) return reading ?? { data, isStale: true };
  }
}

/**
 * Asks for the key again just as the source returns. That call joins a load that can still be
 * stored, at no cost, but takes over from one that has been invalidated.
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
    // Nothing awaits it if the write fails.
    again?.catch(ignore);
  });
  if (!again) return { ...attempt, isStale: true };
  const next = await again;
  return next.hasRun ? next : attempt;
}

interface Attempt extends Reading {
  /** The call ran the source, rather than join a load or find a value. */
  readonly hasRun: boolean;
  /** A stale window answered, while the source was running or after it failed. */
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
    // The entry keeps the source for its later refreshes.
    onResult = undefined;
  }
}
