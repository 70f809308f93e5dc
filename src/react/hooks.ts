import { useContext, useEffect, useInsertionEffect, useMemo, useSyncExternalStore } from 'react';
import { parseObject } from '../arguments';
import type { EntryOptions } from '../cache/options';
import type { SourceFn } from '../entries/entry';
import type { Loose } from '../loose';
import { parseText } from '../patterns/selector';
import { releaseHold, waitFor } from './holds';
import { UNREAD } from './observer';
import { CacheContext } from './provider';
import { observerOf } from './registry';
import { createStore } from './store';
import { onFocus, onReconnect } from './triggers';

/** The options of the hooks: those of `getOrSet`, and two more. Changing them loads nothing. */
export interface UseCacheOptions<T = Loose> extends EntryOptions {
  /** Loads the key when it is missing. Without it, the hook shows what others store. */
  sourceFn?: SourceFn<T>;
  /** Refetches when the user comes back to the page. */
  refetchOnFocus?: boolean;
  /** Refetches when the browser is online again. */
  refetchOnReconnect?: boolean;
}

/** What `useCache` returns. */
export interface UseCacheResult<T> {
  /** The key's value, decoded. */
  data: T | undefined;
  /** What the last load or refresh failed with, until one succeeds. */
  error: Loose;
  /** There is no `data` yet, and a read or load is under way. */
  isLoading: boolean;
  /** `data` has expired, was evicted, or is being refetched. */
  isStale: boolean;
  /** Runs the source again. It never rejects: a failure goes to `error`. */
  refetch: () => Promise<void>;
  /** Stores a value with the hook's options and any given here. Resolves as the cache's `set` does. */
  set: (value: T, options?: EntryOptions) => Promise<boolean>;
}

/** What `useSuspenseCache` returns when it is given a source. */
export interface UseSuspenseCacheResult<T> extends UseCacheResult<T> {
  /** The value. The component suspends until there is one. */
  data: T;
}

/** Shows a key's value, and renders again whenever it changes. The key is always literal. */
export function useCache<T = string>(key: string, options?: UseCacheOptions<T>): UseCacheResult<T> {
  return useKey(key, options, false);
}

/** `useCache` that suspends while it has no data, and throws a failure that leaves it with none. */
export function useSuspenseCache<T>(
  key: string,
  options: UseCacheOptions<T> & { sourceFn: SourceFn<T> },
): UseSuspenseCacheResult<T>;
/** Without a source, it suspends only for the read, and `data` is `undefined` on a miss. */
export function useSuspenseCache<T = string>(
  key: string,
  options?: UseCacheOptions<T>,
): UseCacheResult<T>;
export function useSuspenseCache<T>(key: string, options?: UseCacheOptions<T>): UseCacheResult<T> {
  return useKey(key, options, true);
}

function useKey<T>(key: string, given: UseCacheOptions<T> = {}, suspends: boolean) {
  parseText('key', key);
  const { refetchOnFocus, refetchOnReconnect, ...options } = parseObject('options', given);
  const { cache, serverValues } = useContext(CacheContext);
  const store = useMemo(() => createStore(cache, key, options), [cache, key]);
  const { refetch, set } = store;

  const state = useSyncExternalStore(store.subscribe, store.getState, () => {
    if (serverValues && Object.hasOwn(serverValues, key)) return store.hydrate(serverValues[key]);
    return suspends ? store.getState() : UNREAD;
  });

  // The earliest kind of effect, so that every other sees this render's options.
  useInsertionEffect(() => store.setOptions(options));
  useEffect(() => {
    if (suspends) releaseHold(cache, key);
    observerOf(cache, key)?.trySource();
  });
  useEffect(() => (refetchOnFocus ? onFocus(refetch) : undefined), [refetchOnFocus, refetch]);
  useEffect(
    () => (refetchOnReconnect ? onReconnect(refetch) : undefined),
    [refetchOnReconnect, refetch],
  );
  const result = useMemo(() => ({ ...state, refetch, set }), [state, refetch, set]);

  if (suspends && state.data === undefined) {
    if (!observerOf(cache, key)?.hasAnswerFor(options)) throw waitFor(cache, key, options);
    if (state.error !== undefined) throw state.error;
  }
  return result as UseCacheResult<T>;
}
