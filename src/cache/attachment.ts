import type { NearEntries, SourceTable, Tier } from '../entries/tier';
import type { EventBus } from '../events/event-bus';

/** What the `store` setting takes: an instance of a class that extends `Store`. */
export interface CacheStore {
  /** Called by the cache when the store is configured. Do not call it yourself. */
  attachTo(core: unknown): unknown;
}

/** What a store gives the cache that it is attached to. */
export interface AttachedStore extends Tier {
  readonly release?: string;
  readonly near: NearEntries;
  readonly sources: SourceTable;
  /** Resolves once the store has first answered or failed. It never rejects. */
  ready(): Promise<void>;
  /** Implements `expire`, `persist` and `touch` in one call, so that they stay in call order. */
  restart(key: string, ttl?: number): Promise<boolean>;
  /** If any change still needs the cache, resolves when a shutdown should stop waiting for it. */
  drain?(): Promise<void> | undefined;
  /** Resolves once every write called so far has reached the store. */
  sync(): Promise<void>;
  /**
   * Finishes the work in flight and disconnects. The caller cancels its pending writes in the same
   * tick. It never rejects: failures go to `bus`.
   */
  close(bus: EventBus): Promise<void>;
}
