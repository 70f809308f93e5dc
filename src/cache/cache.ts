import type { Getter, Loose } from '../entries/entry';
import type { EVENT, EventHandler } from '../events/events';
import type { Middleware } from '../middleware/middleware';
import type { KeySelector } from '../patterns/pattern';
import type { Duration } from '../time/duration';
import type { ListenerFilter, ListenOptions } from './listeners';
import type { GetOrSetOptions, SetOptions } from './options';
import type { CacheConfig, Settings } from './settings';
import type { RefetchOptions } from './writes';

/** Removes what was registered. Calling it again does nothing. */
export type Unsubscribe = () => void;

type OnAny<E extends EVENT> = (handler: EventHandler<E>) => Unsubscribe;
type OnKey<E extends EVENT> = (key: KeySelector, handler: EventHandler<E>) => Unsubscribe;

/** A cache. Every method works detached, and can be replaced. */
export interface Cache {
  /** Stores a value, a source or both. Resolves `false` if vetoed, or beaten by a later call. */
  set: <T = Loose>(options: SetOptions<T>) => Promise<boolean>;
  /** Reads a key, running its source if need be; or a pattern's values, in insertion order. */
  get: Getter;
  /** Reads a key, and loads it on a miss. Rejects with the source's own error. */
  getOrSet: <T>(options: GetOrSetOptions<T>) => Promise<T>;
  /** Whether an entry exists. It loads nothing, and is no use for eviction. */
  has: (key: KeySelector) => Promise<boolean>;
  /** Removes a key or a pattern's keys. Resolves whether anything was removed. */
  delete: (key: KeySelector) => Promise<boolean>;
  /** Runs the source again. Resolves whether a new value was stored. */
  refetch: (key: KeySelector, options?: RefetchOptions) => Promise<boolean>;
  /** Removes the entries with a tag. Resolves whether there were any. */
  invalidateByTag: (tag: string) => Promise<boolean>;
  /** Removes all that depends on a key, and keeps the key. Resolves whether there was anything. */
  invalidateByDependency: (key: string) => Promise<boolean>;
  /** Whether `key` depends on `dependencyKey`, directly or not. */
  isDependencyOf: (key: string, dependencyKey: string) => Promise<boolean>;
  /** Removes every entry. */
  flush: () => Promise<void>;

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

  /** Adds a middleware, inside those added before it. */
  use: (middleware: Middleware) => Unsubscribe;
  /** Removes all middleware. */
  clearMiddleware: () => void;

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
