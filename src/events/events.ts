import type { Loose } from '../entries/entry';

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

/** Something that happened to one entry. */
export interface EntryEvent {
  type: EVENT;
  key: string;
  /** As stored, so still encoded by any middleware. */
  value: Loose;
  /** In milliseconds; `Infinity` for an entry that never expires. */
  ttl: number;
  createdAt: number;
  updatedAt: number;
  metadata?: Loose;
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
  tag: string;
}

/** An entry lost its value because of something that it depends on. */
export interface DependencyInvalidationEvent extends EntryEvent {
  /** The key at the root of the cascade. */
  dependencyKey: string;
}

/** Every entry was removed. */
export interface FlushEvent {
  type: 'flush';
}

/** What `subscribe` hears: `SET`, `DELETE`, `EXPIRE`, `EVICT`, either invalidation, or `FLUSH`. */
export type ChangeEvent = EntryEvent | (FlushEvent & Partial<Omit<EntryEvent, 'type'>>);

/** A failure that has no caller to reject: in a listener, or in background work. */
export interface CacheErrorEvent {
  type: 'error';
  error: Loose;
  key?: string;
}

/** The event that each type's handlers receive. */
export interface EventMap {
  expire: ExpiryEvent;
  refetch: RefetchEvent;
  refetch_failure: RefetchFailureEvent;
  tag_invalidation: TagInvalidationEvent;
  dependency_invalidation: DependencyInvalidationEvent;
  set: EntryEvent;
  delete: EntryEvent;
  evict: EntryEvent;
  flush: FlushEvent;
  error: CacheErrorEvent;
}

/** A listener. If it throws or rejects, the error goes to `ERROR`. */
export type EventHandler<E extends EVENT> = (event: EventMap[E]) => unknown;
