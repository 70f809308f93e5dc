import type { Items } from '../arguments';
import type { Getter, Read } from '../entries/entry';
import type { Loose } from '../loose';
import type { ChangeEvent, EVENT, EventHandler } from '../events/events';
import type { Middleware, UseOptions } from '../middleware/middleware';
import type { KeySelector } from '../patterns/pattern';
import type { Duration } from '../time/duration';
import type { CacheStats } from '../stats';
import type { GetOrSetManyCall } from './batches';
import type { FindKeysQuery } from './find-keys';
import type { EntryInfo } from './looking';
import type { ModifyOptions } from './modify';
import type { InvalidateOptions } from './removals';
import type { Wrapped, WrapOptions } from './wrap';
import type { ListenerFilter, ListenOptions } from './listeners';
import type { GetOrSetOptions, SetOptions, WithValueOptions } from './options';
import type { CacheConfig, Settings } from './settings';
import type { RefetchOptions } from './writes';

/** Removes what was registered. Calling it again does nothing. */
export type Unsubscribe = () => void;

/** Listens to one type of event, for every key. */
type OnAny<E extends EVENT> = (handler: EventHandler<E>) => Unsubscribe;
/** Listens to one type of event, for a key or pattern. */
type OnKey<E extends EVENT> = (key: KeySelector, handler: EventHandler<E>) => Unsubscribe;

/** An array to await, or to go through with `for await`. */
export type Listing<T> = Promise<T[]> & AsyncIterable<T>;

/** What a cache and its namespaces can do. Reads are typed as `V` by default; writes must be `W`. */
export interface CacheView<V = string, W = Loose> {
  /** Stores a value, a source or both. Resolves `false` if vetoed, or beaten by a later call. */
  set: <T extends W = W>(options: WithValueOptions<SetOptions<T>, T>) => Promise<boolean>;
  /** Reads a key, running its source if need be; or a pattern's values, in insertion order. */
  get: Getter<V, W>;
  /** Reads a key, and loads it on a miss. Rejects with the source's own error. */
  getOrSet: <T extends W>(options: WithValueOptions<GetOrSetOptions<T>, T>) => Promise<T>;
  /** Whether an entry exists. It loads nothing, and is no use for eviction. */
  has: (key: KeySelector) => Promise<boolean>;
  /** Removes a key or a pattern's keys. Resolves whether anything was removed. */
  delete: (key: KeySelector) => Promise<boolean>;
  /** Runs the source again. Resolves whether a new value was stored. */
  refetch: (key: KeySelector, options?: RefetchOptions) => Promise<boolean>;
  /** Removes the entries with a tag, or with any of a list. Resolves whether there were any. */
  invalidateByTag: (
    tags: string | readonly string[],
    options?: InvalidateOptions,
  ) => Promise<boolean>;
  /** Ends the TTL of those entries now, so stale windows may still serve them. Resolves likewise. */
  expireByTag: (tags: string | readonly string[]) => Promise<boolean>;
  /** Removes all that depends on a key, and keeps the key. Resolves whether there was anything. */
  invalidateByDependency: (key: string) => Promise<boolean>;
  /** Whether `key` depends on `dependencyKey`, directly or not. */
  isDependencyOf: (key: string, dependencyKey: string) => Promise<boolean>;
  /** Removes every entry. */
  flush: () => Promise<void>;

  /** `get` for each key, taken literally. */
  getMany: <T = V>(keys: Items<string>) => Promise<(Read<T, W> | undefined)[]>;
  /** `has` for each key, taken literally. */
  hasMany: (keys: Items<string>) => Promise<boolean[]>;
  /** `set` for each entry. If any is invalid, none is stored. */
  setMany: (entries: Items<WithValueOptions<SetOptions<W>, W>>) => Promise<boolean[]>;
  /** `delete` for each key, taken literally. */
  deleteMany: (keys: Items<string>) => Promise<boolean[]>;
  /** `getOrSet` for each key, with one source call for all that are missing and not yet loading. */
  getOrSetMany: <T extends W>(options: GetOrSetManyCall<T>) => Promise<T[]>;
  /** Returns a function that caches the results of `fn` by its arguments. */
  wrap: <A extends unknown[], R, This = unknown>(
    fn: (this: This, ...args: A) => R,
    options?: NoInfer<WithValueOptions<WrapOptions<A>, Awaited<R>>>,
  ) => Wrapped<A, Awaited<R>, This>;

  /** The milliseconds that an entry has left: `Infinity` with no deadline, `undefined` if absent. */
  getTtl: (key: string) => Promise<number | undefined>;
  /** Gives an entry a new TTL, from now. Resolves whether there was an entry. */
  expire: (key: string, ttl: Duration) => Promise<boolean>;
  /** Takes an entry's deadline away. Resolves whether there was an entry. */
  persist: (key: string) => Promise<boolean>;
  /**
   * Restarts an entry's TTL, or gives it a new one, and marks it as recently used.
   * Resolves whether there was an entry.
   */
  touch: (key: string, ttl?: Duration) => Promise<boolean>;

  /** Adds to a number, from 0 if there is none, and resolves the sum. */
  incr: (key: string, by?: number, options?: ModifyOptions) => Promise<number>;
  /** Subtracts from a number, from 0 if there is none, and resolves what is left. */
  decr: (key: string, by?: number, options?: ModifyOptions) => Promise<number>;
  /** Reads and removes an entry: of concurrent callers, one gets the value. */
  pull: <T = V>(key: string) => Promise<Read<T, W> | undefined>;
  /** Stores what `fn` makes of the value, and resolves it. `undefined` from `fn` changes nothing. */
  update: <T extends W = W>(
    key: string,
    fn: (value: T | undefined) => T | undefined | PromiseLike<T | undefined>,
    options?: ModifyOptions,
  ) => Promise<T | undefined>;
  /** Appends to an array, or starts one, and resolves its length. */
  push: (key: string, ...items: unknown[]) => Promise<number>;
  /** Reads a part of a value by a path such as `'address.city'`. */
  getPath: <T = Loose>(key: string, path: string) => Promise<T | undefined>;
  /** Stores a copy of a value with one part replaced, making any objects that are missing. */
  setPath: (key: string, path: string, value: unknown, options?: ModifyOptions) => Promise<boolean>;
  /** `incr` for a number inside an object. Resolves the sum. */
  incrPath: (key: string, path: string, by?: number, options?: ModifyOptions) => Promise<number>;
  /** `push` for an array inside an object. Resolves its length. */
  pushPath: (key: string, path: string, ...items: unknown[]) => Promise<number>;
  /** Stores a copy of a value without one part. Resolves whether the part was there. */
  deletePath: (key: string, path: string) => Promise<boolean>;

  /** The number of entries. */
  size: () => Promise<number>;
  /** The keys, or those that match. */
  keys: (pattern?: KeySelector) => Listing<string>;
  /** The keys with their values. It loads nothing. */
  entries: <T = V>(pattern?: KeySelector) => Listing<[string, Read<T, W>]>;
  /** The values alone, or those whose keys match. It loads nothing. */
  values: <T = V>(pattern?: KeySelector) => Listing<Read<T, W>>;
  /** Goes through the entries, reading one value at a time. */
  [Symbol.asyncIterator]: () => AsyncIterator<[string, W]>;
  /** Reads a value without loading it, and without counting as a use or a hit. */
  peek: <T = V>(key: string) => Promise<Read<T, W> | undefined>;
  /** An entry's times, hits, size, tags and dependencies. */
  inspect: (key: string) => Promise<EntryInfo | undefined>;
  /** The keys of the entries that fit a query. In memory, this scans. */
  findKeys: (query?: FindKeysQuery) => Promise<string[]>;

  /** A view with its own keys, tags, listeners and `flush`. It shares settings and middleware. */
  namespace: (name: string) => CacheView<V, W>;
  /** The same entries, typed as holding `T`. Nothing is checked at run time. */
  createTypedCache: <T>() => TypedCache<T>;
  /** The same as the exported `keyOf`. */
  keyOf: (value: unknown) => string;

  /** Listens to every change to a key or pattern, whatever its cause. */
  subscribe: (key: KeySelector, handler: (event: ChangeEvent) => unknown) => Unsubscribe;
  /** Listens to a type of event. */
  on: <E extends EVENT>(event: E, handler: EventHandler<E>, options?: ListenOptions) => Unsubscribe;
  /** Listens to `EXPIRE`. */
  onExpiry: OnAny<'expire'>;
  /** Listens to `EXPIRE` for a key or pattern. */
  onKeyExpiry: OnKey<'expire'>;
  /** Listens to `REFETCH`. */
  onRefetch: OnAny<'refetch'>;
  /** Listens to `REFETCH` for a key or pattern. */
  onKeyRefetch: OnKey<'refetch'>;
  /** Listens to `REFETCH_FAILURE`. */
  onRefetchFailure: OnAny<'refetch_failure'>;
  /** Listens to `REFETCH_FAILURE` for a key or pattern. */
  onKeyRefetchFailure: OnKey<'refetch_failure'>;
  /** Listens to `TAG_INVALIDATION`. */
  onTagInvalidation: OnAny<'tag_invalidation'>;
  /** Listens to `TAG_INVALIDATION` for a key or pattern. */
  onKeyTagInvalidation: OnKey<'tag_invalidation'>;
  /** Listens to `DEPENDENCY_INVALIDATION`. */
  onDependencyInvalidation: OnAny<'dependency_invalidation'>;
  /** Listens to `DEPENDENCY_INVALIDATION` for a key or pattern. */
  onKeyDependencyInvalidation: OnKey<'dependency_invalidation'>;
  /** Removes the listeners that fit the filter, or all. Returns whether there were any. */
  clearEventListeners: (filter?: ListenerFilter) => boolean;
}

/** A view whose values are all of one type. */
export type TypedCache<T> = CacheView<T, T>;

/** A cache. Every method works detached, and can be replaced. */
export interface Cache<V = string, W = Loose> extends CacheView<V, W> {
  /** Merges settings. A bad one throws at the call, and nothing changes. */
  configure: (config: CacheConfig) => Promise<void>;
  /** A copy of the settings in force. */
  getConfig: () => Settings;
  /** Saves, if storage is attached, and clears entries, timers, listeners, middleware and settings. The cache stays usable. */
  shutdown: () => Promise<void>;

  /** Saves a snapshot, over whatever is stored. Resolves `false` with no adapter, or if vetoed. */
  saveToStorage: () => Promise<boolean>;
  /** Merges the stored snapshot into memory. Resolves `false` with no adapter or nothing stored. */
  loadFromStorage: () => Promise<boolean>;
  /** Saves to the attached adapter this often, if anything has changed. 0 stops it. */
  setupAutoSave: (interval: Duration) => void;

  /** Adds a middleware, inside those added before it, or in place of the one with its `id`. */
  use: (middleware: Middleware, options?: UseOptions) => Unsubscribe;
  /** Removes all middleware. */
  clearMiddleware: () => void;

  /**
   * Resolves once every write called so far has reached the store or the snapshot, and rejects if
   * that fails. Like an automatic save, it never replaces a snapshot that was not loaded.
   */
  sync: () => Promise<void>;

  /** Counts of what the cache has done, and what it holds now. */
  getStats: () => CacheStats;
  /** Sets the counts back to zero. */
  resetStats: () => void;
}
