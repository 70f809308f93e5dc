import {
  useContext,
  useEffect,
  useInsertionEffect,
  useMemo,
  useRef,
  useSyncExternalStore,
} from 'react';
import type { EntryOptions, WithValueOptions } from '../cache/options';
import { countFrom } from '../cache/settings';
import type { SourceFn } from '../entries/entry';
import { onFocus, onReconnect } from '../platform/page';
import { parseObject, parseText } from '../util/arguments';
import type { Loose } from '../util/loose';
import { releaseHold, waitFor } from './holds';
import { UNREAD, type State } from './observer';
import { CacheContext, warnIfShared } from './provider';
import { observerOf } from './registry';
import { createStore, NO_KEY } from './store';

/**
 * Options for `useCache` and `useSuspenseCache`: an entry's options, plus those below. Changing
 * them between renders does not trigger a load.
 */
export interface UseCacheOptions<T = Loose> extends EntryOptions {
  /**
   * Loads the value on a miss. Without it, the hook shows only what other code puts in the cache.
   */
  sourceFn?: SourceFn<T> | undefined;
  /**
   * When the key changes, keeps showing the previous key's data, with `isStale` set, until the new
   * key has data. Default `false`.
   */
  keepPreviousData?: boolean | undefined;
  /** How many times to retry a failed load, with backoff, before setting `error`. Default 0. */
  retry?: number | undefined;
  /** Refetches when the page regains focus or becomes visible. Default `false`. */
  refetchOnFocus?: boolean | undefined;
  /** Refetches when the browser comes back online. Default `false`. */
  refetchOnReconnect?: boolean | undefined;
}

/** The hooks' options, in which `ttl` and `tags` may be functions of the loaded value. */
type HookOptions<T> = WithValueOptions<UseCacheOptions<T>, T>;

type Mode = { suspends: boolean };

/** What `useCache` returns. */
export interface UseCacheResult<T> {
  /** The key's value, or `undefined` if there is none yet. */
  data: T | undefined;
  /** The error from the last failed load or refresh. Cleared when one succeeds. */
  error: Loose;
  /** `true` while the key has no value yet and a read or load is in progress. */
  isLoading: boolean;
  /** `true` if `data` has expired, was evicted, is being refetched, or is the previous key's. */
  isStale: boolean;
  /** Runs this hook's source, superseding any load in progress. A failure sets `error`. */
  refetch: () => Promise<void>;
  /** Stores a value with the hook's options, overridden by `options`. Resolves like `cache.set`. */
  set: (value: T, options?: EntryOptions) => Promise<boolean>;
  /** Replaces the cached value with `fn(value)`, like `cache.update`. Resolves to the new value. */
  update: (
    fn: (value: T | undefined) => T | undefined | PromiseLike<T | undefined>,
  ) => Promise<T | undefined>;
}

/** What `useSuspenseCache` returns when it is given a source. */
export interface UseSuspenseCacheResult<T> extends UseCacheResult<T> {
  /** The value. The component suspends until there is one. */
  data: T;
}

/**
 * Returns a key's value, loading it with `sourceFn` on a miss, and re-renders whenever it changes.
 * The key is literal, never a pattern. A `null` key loads nothing.
 */
export function useCache<T = string>(
  key: string | null,
  options?: HookOptions<T>,
): UseCacheResult<T> {
  return useKey(key, options, { suspends: false });
}

/**
 * Like `useCache`, but suspends until there is data. If the load fails and there is no data, it
 * throws the error to the nearest error boundary.
 */
export function useSuspenseCache<T>(
  key: string,
  options: HookOptions<T> & { sourceFn: SourceFn<T> },
): UseSuspenseCacheResult<T>;
/**
 * Without a `sourceFn`, suspends only while the cache is read. `data` is `undefined` on a miss or
 * with a `null` key.
 */
export function useSuspenseCache<T = string>(
  key: string | null,
  options?: HookOptions<T>,
): UseCacheResult<T>;
export function useSuspenseCache<T>(key: string | null, options?: HookOptions<T>) {
  return useKey(key, options, { suspends: true });
}

function useKey<T>(key: string | null, given: HookOptions<T> = {}, { suspends }: Mode) {
  if (key !== null) parseText('key', key);
  const { refetchOnFocus, refetchOnReconnect, keepPreviousData, ...options } = parseObject(
    'options',
    given,
  );
  countFrom(0)('retry', options.retry ?? 0);
  const context = useContext(CacheContext);
  const { cache, serverValues, hydration } = context;
  const store = useMemo(
    () => (key === null ? NO_KEY : createStore(cache, key, options, hydration)),
    [cache, key],
  );
  const { refetch, revalidate, set, update } = store;

  const own = useSyncExternalStore(store.subscribe, store.getState, () => {
    if (key === null) return store.getState();
    const sent = hydration?.entries.get(key);
    if (sent) return store.hydrate(sent.value);
    if (serverValues && Object.hasOwn(serverValues, key)) return store.hydrate(serverValues[key]);
    return suspends ? store.getState() : UNREAD;
  });
  const state = usePreviousData(cache, key, own, keepPreviousData);

  // Insertion effects run first, so every other effect sees this render's options.
  useInsertionEffect(() => store.setOptions(options));
  useEffect(() => {
    if (key === null) return;
    if (suspends) releaseHold(cache, key);
    observerOf(cache, key)?.greet(options);
  });
  useEffect(() => (refetchOnFocus ? onFocus(revalidate) : undefined), [refetchOnFocus, revalidate]);
  useEffect(
    () => (refetchOnReconnect ? onReconnect(revalidate) : undefined),
    [refetchOnReconnect, revalidate],
  );
  const result = useMemo(() => ({ ...state, refetch, set, update }), [state, refetch, set, update]);

  if (suspends && key !== null && own.data === undefined) {
    if (state === own && !observerOf(cache, key)?.hasAnswerFor(options)) {
      if (options.sourceFn) warnIfShared(context);
      throw waitFor(cache, key, options);
    }
    if (own.error !== undefined) throw own.error;
  }
  return result as UseCacheResult<T>;
}

/** `keepPreviousData` shows only another key's data, never this key's removed data. */
function usePreviousData(cache: object, key: string | null, state: State, isKept = false): State {
  const last = useRef<{ cache: object; key: string | null; data: unknown }>(undefined);
  const isPending = state.data === undefined && (state.isLoading || state.error !== undefined);
  const { current } = last;
  const isShown = isKept && isPending && current?.cache === cache && current.key !== key;
  const previous = isShown ? current.data : undefined;
  useEffect(() => {
    if (!isShown) last.current = isKept ? { cache, key, data: state.data } : undefined;
  });
  return useMemo(
    () => (previous === undefined ? state : { ...state, data: previous, isStale: true }),
    [state, previous],
  );
}
