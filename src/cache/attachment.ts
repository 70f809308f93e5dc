import type { Memory } from '../entries/memory';
import type { Tier } from '../entries/tier';
import type { EventBus } from '../events/event-bus';

/** What the `store` setting takes: an instance of a class that extends `Store`. */
export interface CacheStore {
  /** Called by the cache when the store is configured. Do not call it yourself. */
  attachTo(core: unknown): unknown;
}

/** The part of `Memory` that the cache uses directly. With a store, it holds near copies. */
export type NearEntries = Pick<
  Memory,
  'table' | 'hit' | 'read' | 'fresh' | 'setLimits' | 'setSizeOf'
>;

/** What a store gives the cache that it is attached to. */
export interface AttachedStore extends Tier {
  readonly release?: string;
  readonly near: NearEntries;
  readonly sources: Memory;
  /** Resolves once the store has first answered or failed. It never rejects. */
  ready(): Promise<void>;
  /** Implements `expire`, `persist` and `touch` in one call, so that they stay in call order. */
  restart(key: string, ttl?: number): Promise<boolean>;
  /** Before a shutdown, holds new calls back until the writes that still need the cache finish. */
  drain?(): void;
  /** Resolves once every write called so far has reached the store. */
  sync(): Promise<void>;
  /**
   * Finishes the work in flight and disconnects. The caller cancels its pending writes in the same
   * tick. It never rejects: failures go to `bus`.
   */
  close(bus: EventBus): Promise<void>;
}
