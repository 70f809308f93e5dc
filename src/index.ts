export { RunCache, RunCache as default } from './run-cache';
export { createCache } from './cache/create-cache';
export { RunCacheError, SourceFnError } from './errors';
export { EVENT } from './events/events';
export { EvictionPolicy } from './eviction/policies';
export { glob } from './patterns/glob';
export { exact } from './patterns/selector';

export type { Cache, Unsubscribe } from './cache/cache';
export type { ListenerFilter, ListenOptions } from './cache/listeners';
export type { EntryOptions, GetOrSetOptions, SetOptions } from './cache/options';
export type { CacheConfig, Settings } from './cache/settings';
export type { RefetchOptions } from './cache/writes';
export type { SourceContext, SourceFn } from './entries/entry';
export type { ErrorCode } from './errors';
export type {
  CacheErrorEvent,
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
export type { Middleware, MiddlewareContext, Next, Operation } from './middleware/middleware';
export type { ExactKey, KeySelector, Pattern } from './patterns/pattern';
export type { Duration } from './time/duration';
