import {
  useContext,
  useEffect,
  useInsertionEffect,
  useMemo,
  useRef,
  useSyncExternalStore,
} from 'react';
import { parseObject } from '../arguments';
import type { EntryOptions, WithValueOptions } from '../cache/options';
import { countFrom } from '../cache/settings';
import type { SourceFn } from '../entries/entry';
import type { Loose } from '../loose';
import { parseText } from '../patterns/selector';
import { releaseHold, waitFor } from './holds';
import { CacheContext, warnIfShared } from './provider';
import { observerOf } from './registry';
import { UNREAD, type State } from './state';
import { createStore, NO_KEY } from './store';
import { onFocus, onReconnect } from './triggers';

/** The options of the hooks: those of an entry, and a few more. Changing them loads nothing. */
export interface UseCacheOptions<T = Loose> extends EntryOptions {
  /** Loads the key when it is missing. Without it, the hook shows what others store. */
  sourceFn?: SourceFn<T>;
  /** While a new key has no data, shows that of the last one, as stale. */
  keepPreviousData?: boolean;
  /** How often to try a failed load again, with growing pauses, before `error` is set. Default: 0. */
  retry?: number;
  /** Refetches when the user comes back to the page. */
  refetchOnFocus?: boolean;
  /** Refetches when the browser is online again. */
  refetchOnReconnect?: boolean;
}

/** What the hooks take. */
type HookOptions<T> = WithValueOptions<UseCacheOptions<T>, T>;

/** What `useCache` returns. */
export interface UseCacheResult<T> {
  /** The key's value, decoded. */
  data: T | undefined;
  /** What the last load or refresh failed with, until one succeeds. */
  error: Loose;
  /** The key has no value yet, and a read or load is under way. */
  isLoading: boolean;
  /** `data` has expired, was evicted, is being refetched, or is the last key's. */
  isStale: boolean;
  /** Runs this hook's source, in place of any load under way. A failure goes to `error`. */
  refetch: () => Promise<void>;
  /** Stores a value with the hook's options and any given here. Resolves as the cache's `set` does. */
  set: (value: T, options?: EntryOptions) => Promise<boolean>;
  /** Stores what `fn` makes of the cached value, as the cache's `update` does, and resolves it. */
  update: (
    fn: (value: T | undefined) => T | undefined | PromiseLike<T | undefined>,
  ) => Promise<T | undefined>;
}

/** What `useSuspenseCache` returns when it is given a source. */
export interface UseSuspenseCacheResult<T> extends UseCacheResult<T> {
  /** The value. The component suspends until there is one. */
  data: T;
}

/** Shows a key's value, and renders again whenever it changes. The key is literal, or `null` for none. */
export function useCache<T = string>(
  key: string | null,
  options?: HookOptions<T>,
): UseCacheResult<T> {
  return useKey(key, options, false);
}

/** `useCache` that suspends while it has no data, and throws a failure that leaves it with none. */
export function useSuspenseCache<T>(
  key: string,
  options: HookOptions<T> & { sourceFn: SourceFn<T> },
): UseSuspenseCacheResult<T>;
/** Without a source, it suspends only for the read. `data` is `undefined` on a miss, or with no key. */
export function useSuspenseCache<T = string>(
  key: string | null,
  options?: HookOptions<T>,
): UseCacheResult<T>;
export function useSuspenseCache<T>(key: string | null, options?: HookOptions<T>) {
  return useKey(key, options, true);
}

function useKey<T>(key: string | null, given: HookOptions<T> = {}, suspends: boolean) {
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

  // The earliest kind of effect, so that every other sees this render's options.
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

/** A key's state, with the last key's data while it has none. A key's own lost data never shows. */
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
