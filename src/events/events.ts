import type { Loose } from '../loose';

/** The types of event. */
export const EVENT = {
  EXPIRE: 'expire',
  REFETCH: 'refetch',
  REFETCH_FAILURE: 'refetch_failure',
  TAG_INVALIDATION: 'tag_invalidation',
  DEPENDENCY_INVALIDATION: 'dependency_invalidation',
  SET: 'set',
  DELETE: 'delete',
  EVICT: 'evict',
  FLUSH: 'flush',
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
  /** As stored, so still encoded by any middleware. */
  value: Loose;
  /** In milliseconds; `Infinity` for an entry that never expires. */
  ttl: number;
  /** When the entry was created, in milliseconds since 1970. */
  createdAt: number;
  /** When its value was last written, in milliseconds since 1970. */
  updatedAt: number;
  /** What the writer or a middleware kept with the entry. */
  metadata?: Loose;
  /** On `SET` alone: whether the key held a value, even a stale one. */
  replaced?: boolean;
}

/** An entry reached its deadline. */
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

/** An entry lost its value because of something that it depends on. */
export interface DependencyInvalidationEvent extends EntryEvent {
  /** The key at the root of the cascade. */
  dependencyKey: string;
}

/** Every entry was removed. */
export interface FlushEvent {
  /** Always `EVENT.FLUSH`. */
  type: 'flush';
}

/** What `subscribe` hears: `SET`, `DELETE`, `EXPIRE`, `EVICT`, either invalidation, or `FLUSH`. */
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

/** The event that each type's handlers receive. */
export interface EventMap {
  /** A value reached its deadline. */
  expire: ExpiryEvent;
  /** A refresh stored a value. It follows that value's `set`. */
  refetch: RefetchEvent;
  /** A refresh failed. */
  refetch_failure: RefetchFailureEvent;
  /** `invalidateByTag` removed an entry. */
  tag_invalidation: TagInvalidationEvent;
  /** A cascade or `invalidateByDependency` reached an entry. */
  dependency_invalidation: DependencyInvalidationEvent;
  /** A write or a load was stored. A lazy `set` has no value. */
  set: EntryEvent;
  /** An entry was deleted or pulled, or flushed in a namespace below the listener. */
  delete: EntryEvent;
  /** An entry went to make room; with a store, a change to it may have been missed. */
  evict: EntryEvent;
  /** The cache or the listener's namespace was flushed. */
  flush: FlushEvent;
  /** A listener or background work failed. */
  error: CacheErrorEvent;
}

/** A listener. If it throws or rejects, the error goes to `ERROR`. */
export type EventHandler<E extends EVENT> = (event: EventMap[E]) => unknown;
