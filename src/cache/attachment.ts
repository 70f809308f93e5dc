import type { Entry } from '../entries/entry';
import type { Memory } from '../entries/memory';
import type { Tier } from '../entries/tier';
import type { EventBus } from '../events/event-bus';

/** What the `store` setting takes: an instance of a class that extends `Store`. */
export interface CacheStore {
  /** For the cache to call. */
  attachTo(core: unknown): unknown;
}

/** What the cache uses of the entries in memory, which with a store are near copies. */
export type NearEntries = Pick<Memory, 'table' | 'hit' | 'read' | 'setLimits' | 'setSizeOf'>;

/** What a store gives the cache that it is attached to. */
export interface AttachedStore extends Tier {
  readonly release?: string;
  /** Its `get` gives a copy that may be served, and changes nothing. */
  readonly near: NearEntries & { get(key: string): Entry | undefined };
  readonly sources: Memory;
  /** Resolves once the store has answered or failed to. It never rejects. */
  ready(): Promise<void>;
  /** `expire`, `persist` and `touch` as one call, so that it keeps its place among the others. */
  restart(key: string, ttl?: number): Promise<boolean>;
  /** Makes calls wait while writes that still need the cache finish. A shutdown follows. */
  drain?(): void;
  /** Resolves once every write called so far has reached the store. */
  sync(): Promise<void>;
  /**
   * Finishes what is under way and disconnects. The caller cancels its pending writes in the same tick.
   * Failures go to `bus`; it never rejects.
   */
  close(bus: EventBus): Promise<void>;
}
