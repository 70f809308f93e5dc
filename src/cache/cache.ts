import type { Getter, Read } from '../entries/entry';
import type { ChangeEvent, EVENT, EventHandler } from '../events/events';
import type { CacheStats } from '../events/stats';
import type { Middleware, UseOptions } from '../middleware/middleware';
import type { KeySelector } from '../patterns/pattern';
import type { Items } from '../util/arguments';
import type { Loose } from '../util/loose';
import type { Duration } from '../util/time';
import type { GetOrSetManyCall } from './batches';
import type { FindKeysQuery } from './find-keys';
import type { EntryInfo } from './inspection';
import type { ListenerFilter, ListenOptions } from './listeners';
import type { ModifyOptions } from './modify';
import type { GetOrSetOptions, SetOptions, WithValueOptions } from './options';
import type { InvalidateOptions } from './removals';
import type { CacheConfig, Settings } from './settings';
import type { WrapOptions, Wrapped } from './wrap';
import type { RefetchOptions } from './writes';

/** Removes the listener or middleware that was registered. Calling it again does nothing. */
export type Unsubscribe = () => void;

/** Listens to one type of event, for every key. */
type OnAny<E extends EVENT> = (handler: EventHandler<E>) => Unsubscribe;
/** Listens to one type of event, for a key or pattern. */
type OnKey<E extends EVENT> = (key: KeySelector, handler: EventHandler<E>) => Unsubscribe;

/** Await it for an array, or iterate over it with `for await`. */
export type Listing<T> = Promise<T[]> & AsyncIterable<T>;

/**
 * The methods that a cache and its namespaces share. Reads return `V` by default, and writes accept
 * `W`.
 */
export interface CacheView<V = string, W = Loose> {
  /**
   * Stores a value, a source or both. Resolves `false` if nothing was stored, as when middleware
   * vetoes the write or a later call supersedes it.
   */
  set: <T extends W = W>(options: WithValueOptions<SetOptions<T>, T>) => Promise<boolean>;
  /**
   * Reads a key, running its source if it has no value yet. For a pattern, resolves an array of the
   * matching values in insertion order. Resolves `undefined` if nothing is found.
   */
  get: Getter<V, W>;
  /**
   * Reads a key, and on a miss runs `sourceFn` and caches the result. Concurrent calls share one
   * load. If the source fails, rejects with the error that it threw.
   */
  getOrSet: <T extends W>(options: WithValueOptions<GetOrSetOptions<T>, T>) => Promise<T>;
  /** Whether an entry exists. It never runs a source, and does not count as a use for eviction. */
  has: (key: KeySelector) => Promise<boolean>;
  /** Removes a key, or the keys that match a pattern. Resolves `true` if any was removed. */
  delete: (key: KeySelector) => Promise<boolean>;
  /** Runs an entry's source again. Resolves `true` if a new value was stored. */
  refetch: (key: KeySelector, options?: RefetchOptions) => Promise<boolean>;
  /** Removes the entries that have any of the given tags. Resolves `true` if there were any. */
  invalidateByTag: (
    tags: string | readonly string[],
    options?: InvalidateOptions,
  ) => Promise<boolean>;
  /**
   * Expires the entries that have any of the given tags, so their old values can still be served in
   * a stale window. Resolves `true` if there were any.
   */
  expireByTag: (tags: string | readonly string[]) => Promise<boolean>;
  /**
   * Removes every entry that depends on `key`, directly or not, and keeps `key` itself. Resolves
   * `true` if there were any.
   */
  invalidateByDependency: (key: string) => Promise<boolean>;
  /** Whether `key` depends on `dependencyKey`, directly or not. */
  isDependencyOf: (key: string, dependencyKey: string) => Promise<boolean>;
  /** Removes every entry. */
  flush: () => Promise<void>;

  /** `get` for each key. Keys are never treated as patterns. */
  getMany: <T = V>(keys: Items<string>) => Promise<(Read<T, W> | undefined)[]>;
  /** `has` for each key. Keys are never treated as patterns. */
  hasMany: (keys: Items<string>) => Promise<boolean[]>;
  /** `set` for each entry. If any is invalid, none is stored. */
  setMany: (entries: Items<WithValueOptions<SetOptions<W>, W>>) => Promise<boolean[]>;
  /** `delete` for each key. Keys are never treated as patterns. */
  deleteMany: (keys: Items<string>) => Promise<boolean[]>;
  /** `getOrSet` for each key, with one source call for all missing keys not already loading. */
  getOrSetMany: <T extends W>(options: GetOrSetManyCall<T>) => Promise<T[]>;
  /** Memoizes `fn`: returns a function that caches its results by their arguments. */
  wrap: <A extends unknown[], R, This = unknown>(
    fn: (this: This, ...args: A) => R,
    options?: NoInfer<WithValueOptions<WrapOptions<A>, Awaited<R>>>,
  ) => Wrapped<A, Awaited<R>, This>;

  /**
   * The milliseconds until an entry expires: `Infinity` if it never does, and `undefined` if there
   * is no entry.
   */
  getTtl: (key: string) => Promise<number | undefined>;
  /** Gives an entry a new TTL, counted from now. Resolves `true` if the entry exists. */
  expire: (key: string, ttl: Duration) => Promise<boolean>;
  /** Removes an entry's TTL, so that it never expires. Resolves `true` if the entry exists. */
  persist: (key: string) => Promise<boolean>;
  /**
   * Restarts an entry's TTL, or gives it a new one, and marks it as recently used. Resolves `true`
   * if the entry exists.
   */
  touch: (key: string, ttl?: Duration) => Promise<boolean>;

  /** Atomically adds `by` (default 1) and resolves the result. A missing key starts at 0. */
  incr: (key: string, by?: number, options?: ModifyOptions) => Promise<number>;
  /** Atomically subtracts `by` (default 1) and resolves the result. A missing key starts at 0. */
  decr: (key: string, by?: number, options?: ModifyOptions) => Promise<number>;
  /** Atomically reads and removes an entry, so only one concurrent caller gets the value. */
  pull: <T = V>(key: string) => Promise<Read<T, W> | undefined>;
  /**
   * Atomically replaces a value with the result of `fn`, and resolves the new value. If `fn`
   * returns `undefined`, the entry is unchanged and the call resolves its current value.
   */
  update: <T extends W = W>(
    key: string,
    fn: (value: T | undefined) => T | undefined | PromiseLike<T | undefined>,
    options?: ModifyOptions,
  ) => Promise<T | undefined>;
  /** Atomically appends to an array and resolves its length. A missing key starts as `[]`. */
  push: (key: string, ...items: unknown[]) => Promise<number>;
  /** Reads a part of a value by a path such as `'address.city'`. */
  getPath: <T = Loose>(key: string, path: string) => Promise<T | undefined>;
  /** Stores a copy of a value with the part at `path` replaced, creating any missing objects. */
  setPath: (key: string, path: string, value: unknown, options?: ModifyOptions) => Promise<boolean>;
  /** `incr` for a number inside an object. Resolves the new number. */
  incrPath: (key: string, path: string, by?: number, options?: ModifyOptions) => Promise<number>;
  /** `push` for an array inside an object. Resolves its new length. */
  pushPath: (key: string, path: string, ...items: unknown[]) => Promise<number>;
  /** Stores a copy of a value without the part at `path`. Resolves `true` if that part existed. */
  deletePath: (key: string, path: string) => Promise<boolean>;

  /** The number of entries. */
  size: () => Promise<number>;
  /** Lists all keys, or those that match a pattern. */
  keys: (pattern?: KeySelector) => Listing<string>;
  /** Lists `[key, value]` pairs, for all keys or those that match. It never runs a source. */
  entries: <T = V>(pattern?: KeySelector) => Listing<[string, Read<T, W>]>;
  /** Lists the values, for all keys or those that match. It never runs a source. */
  values: <T = V>(pattern?: KeySelector) => Listing<Read<T, W>>;
  /** Iterates over `[key, value]` pairs, reading one value at a time. */
  [Symbol.asyncIterator]: () => AsyncIterator<[string, W]>;
  /** Reads a value without running its source, counting a hit or affecting eviction. */
  peek: <T = V>(key: string) => Promise<Read<T, W> | undefined>;
  /** Describes an entry: its timestamps, hits, size, tags, dependencies and metadata. */
  inspect: (key: string) => Promise<EntryInfo | undefined>;
  /** Lists the keys of the entries that match a query. In memory, it scans every entry. */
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
  /** Removes the listeners that match the filter, or all. Returns `true` if there were any. */
  clearEventListeners: (filter?: ListenerFilter) => boolean;
}

/** A view whose values are all of one type. */
export type TypedCache<T> = CacheView<T, T>;

/** A cache. Its methods do not need `this`, so you can destructure or replace them. */
export interface Cache<V = string, W = Loose> extends CacheView<V, W> {
  /**
   * Merges `config` into the settings. An invalid setting throws synchronously and changes nothing.
   * Resolves once a new adapter has loaded, or a new store has answered or failed.
   */
  configure: (config: CacheConfig) => Promise<void>;
  /** Returns a copy of the current settings. */
  getConfig: () => Settings;
  /**
   * Saves a last snapshot or disconnects the store, then clears memory, timers, listeners,
   * middleware and statistics. The cache stays usable, with every setting back at its default.
   */
  shutdown: () => Promise<void>;

  /**
   * Saves a snapshot, replacing any stored one. Resolves `false` if there is no adapter, or if
   * middleware vetoes the save.
   */
  saveToStorage: () => Promise<boolean>;
  /**
   * Merges the stored snapshot into memory. Resolves `false` if there is no adapter or no snapshot.
   */
  loadFromStorage: () => Promise<boolean>;
  /** Saves to the attached adapter at this interval, if anything has changed. 0 turns it off. */
  setupAutoSave: (interval: Duration) => void;

  /**
   * Adds a middleware, which runs inside those added earlier. If one has the same `id`, it is
   * replaced in place.
   */
  use: (middleware: Middleware, options?: UseOptions) => Unsubscribe;
  /** Removes all middleware. */
  clearMiddleware: () => void;

  /**
   * Resolves once every write called so far has reached the store or the snapshot, and rejects if
   * that fails. Like an automatic save, it never replaces a snapshot that was not loaded.
   */
  sync: () => Promise<void>;

  /** Returns counts of hits, misses and other operations, and the current size in memory. */
  getStats: () => CacheStats;
  /** Sets the counts back to zero. */
  resetStats: () => void;
}
