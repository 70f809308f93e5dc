import type { Loose } from '../util/loose';

/** The event types, for `on` and `clearEventListeners`. */
export const EVENT = {
  /** A value's TTL ended. */
  EXPIRE: 'expire',
  /** A refresh stored a new value. It fires after that value's `SET`. */
  REFETCH: 'refetch',
  /** A refresh failed. */
  REFETCH_FAILURE: 'refetch_failure',
  /** `invalidateByTag` removed an entry or its value. */
  TAG_INVALIDATION: 'tag_invalidation',
  /** An entry was invalidated by a change to a dependency, or by `invalidateByDependency`. */
  DEPENDENCY_INVALIDATION: 'dependency_invalidation',
  /** A write or a load was stored. */
  SET: 'set',
  /** `delete` or `pull` removed an entry. */
  DELETE: 'delete',
  /** An entry was evicted to stay within a size limit. */
  EVICT: 'evict',
  /** The cache, or the listener's namespace, was flushed. */
  FLUSH: 'flush',
  /** A listener or background work failed, and there was no caller to reject. */
  ERROR: 'error',
} as const;

export type EVENT = (typeof EVENT)[keyof typeof EVENT];

// eslint-disable-next-line @typescript-eslint/no-namespace -- lets `EVENT.EXPIRE` be a type, as an enum's member is
export declare namespace EVENT {
  type EXPIRE = 'expire';
  type REFETCH = 'refetch';
  type REFETCH_FAILURE = 'refetch_failure';
  type TAG_INVALIDATION = 'tag_invalidation';
  type DEPENDENCY_INVALIDATION = 'dependency_invalidation';
  type SET = 'set';
  type DELETE = 'delete';
  type EVICT = 'evict';
  type FLUSH = 'flush';
  type ERROR = 'error';
}

/** Something that happened to one entry. */
export interface EntryEvent {
  /** What happened. */
  type: EVENT;
  /** The entry's key. */
  key: string;
  /** The value as stored, so middleware may have encoded it. */
  value: Loose;
  /** The entry's TTL in milliseconds; `Infinity` if it never expires. */
  ttl: number;
  /** When the entry was created, in milliseconds since 1970. */
  createdAt: number;
  /** When its value was last written, in milliseconds since 1970. */
  updatedAt: number;
  /** The metadata that the writer or a middleware stored with the entry. */
  metadata?: Loose;
  /** Only on `SET`: whether the key already held a value, even a stale one. */
  replaced?: boolean;
}

/** An entry's TTL ended. */
export type ExpiryEvent = EntryEvent;

/** A refresh stored a new value. */
export type RefetchEvent = EntryEvent;

/** A refresh failed, and the entry kept its value. */
export interface RefetchFailureEvent extends EntryEvent {
  /** What the source threw. */
  error: Loose;
}

/** An entry was removed by `invalidateByTag`. */
export interface TagInvalidationEvent extends EntryEvent {
  /** The tag that was invalidated. */
  tag: string;
}

/** An entry was invalidated through one of its dependencies. */
export interface DependencyInvalidationEvent extends EntryEvent {
  /** The key whose change started the cascade. It may be an indirect dependency. */
  dependencyKey: string;
}

/** Every entry was removed. */
export interface FlushEvent {
  /** Always `EVENT.FLUSH`. */
  type: 'flush';
}

/**
 * What `subscribe` receives: `SET`, `DELETE`, `EXPIRE`, `EVICT`, `TAG_INVALIDATION`,
 * `DEPENDENCY_INVALIDATION` or `FLUSH`.
 */
export type ChangeEvent = EntryEvent | (FlushEvent & Partial<Omit<EntryEvent, 'type'>>);

/** A failure that has no caller to reject: in a listener, or in background work. */
export interface CacheErrorEvent {
  /** Always `EVENT.ERROR`. */
  type: 'error';
  /** What was thrown. */
  error: Loose;
  /** The key concerned, if there is one. */
  key?: string;
}

/** Maps each event type to the object that its listeners receive. */
export interface EventMap {
  /** A value's TTL ended. */
  expire: ExpiryEvent;
  /** A refresh stored a new value. It fires after that value's `set` event. */
  refetch: RefetchEvent;
  /** A refresh failed. */
  refetch_failure: RefetchFailureEvent;
  /** `invalidateByTag` removed an entry. */
  tag_invalidation: TagInvalidationEvent;
  /** An entry was invalidated by a change to a dependency, or by `invalidateByDependency`. */
  dependency_invalidation: DependencyInvalidationEvent;
  /** A write or a load was stored. For a lazy entry, `value` is `undefined`. */
  set: EntryEvent;
  /** An entry was deleted or pulled, or a namespace nested inside the listener's was flushed. */
  delete: EntryEvent;
  /**
   * An entry was evicted to make room. With a store, it also fires for keys whose invalidation
   * messages may have been missed, so that listeners read them again.
   */
  evict: EntryEvent;
  /** The cache or the listener's namespace was flushed. */
  flush: FlushEvent;
  /** A listener or background work failed. */
  error: CacheErrorEvent;
}

/** A listener. If it throws or rejects, the error goes to `ERROR`. */
export type EventHandler<E extends EVENT> = (event: EventMap[E]) => unknown;
