export { createTypedCache, RunCache, RunCache as default } from './run-cache';
export { createCache } from './cache/create-cache';
export { keyOf } from './encoding/key-of';
export { RunCacheError, SourceFnError, StoreError } from './errors';
export { EVENT } from './events/events';
export { EvictionPolicy } from './eviction/policies';
export { dehydrate } from './hydration/dehydrate';
export { glob } from './patterns/glob';
export { exact } from './patterns/pattern';
export { BrowserStorageAdapter } from './snapshots/adapters/browser-storage';
export { FilesystemAdapter } from './snapshots/adapters/filesystem';
export { IndexedDBAdapter } from './snapshots/adapters/indexed-db';
export { MemoryStorageAdapter } from './snapshots/adapters/base';
export { LocalStorageAdapter, SessionStorageAdapter } from './snapshots/adapters/web-storage';
export { syncTabs, type SyncTabsOptions } from './tabs/sync-tabs';

export type { GetOrSetManyOptions } from './cache/batches';
export type { Cache, CacheView, Listing, TypedCache, Unsubscribe } from './cache/cache';
export type { FindKeysQuery } from './cache/find-keys';
export type { ListenerFilter, ListenOptions } from './cache/listeners';
export type { EntryInfo } from './cache/inspection';
export type { ModifyOptions } from './cache/modify';
export type { EntryOptions, GetOrSetOptions, SetOptions, WithValueOptions } from './cache/options';
export type { InvalidateOptions } from './cache/removals';
export type { CacheConfig, Settings } from './cache/settings';
export type { FromValue } from './cache/value-options';
export type { Wrapped, WrapOptions } from './cache/wrap';
export type { RefetchOptions } from './cache/writes';
export type { Serializer } from './encoding/serializer';
export type { Getter, SourceContext, SourceFn } from './entries/entry';
export type { KeyQuery } from './entries/tier';
export type { TimingOptions } from './entries/timing';
export type { ErrorCode } from './errors';
export type {
  CacheErrorEvent,
  ChangeEvent,
  DependencyInvalidationEvent,
  EntryEvent,
  EventHandler,
  EventMap,
  ExpiryEvent,
  FlushEvent,
  RefetchEvent,
  RefetchFailureEvent,
  TagInvalidationEvent,
} from './events/events';
export type { Logger } from './events/log';
export type { DehydratedEntry, DehydratedState } from './hydration/state';
export type {
  Middleware,
  MiddlewareContext,
  Next,
  Operation,
  UseOptions,
} from './middleware/middleware';
export type { ExactKey, KeySelector, Pattern } from './patterns/pattern';
export type { EventName, EventParam, MiddlewareFunction } from './run-cache';
export type { StorageAdapter } from './snapshots/adapter';
export type { StorageAdapterConfig } from './snapshots/adapters/base';
export type { FilesystemAdapterConfig } from './snapshots/adapters/filesystem';
export type { CacheStats } from './events/stats';
export type { CacheStore } from './cache/features';
export type { Duration } from './util/time';
