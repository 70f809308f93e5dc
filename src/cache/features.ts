import type { MemoryHooks, NearEntries, SourceTable, Tier } from '../entries/tier';
import type { EventBus } from '../events/event-bus';

export interface Hooks extends MemoryHooks {
  /** New settings are in force. */
  configured?: () => void;
  /** `shutdown` has begun. */
  closing?: () => void;
}

/** Something that joins a cache for a while, such as automatic saving or `syncTabs`. */
export interface Feature extends Hooks {
  /** Takes the place of memory behind the middleware, unless there is a store. */
  readonly tier?: Tier;
}

const NO_HOOKS: Record<keyof Hooks, undefined> = {
  changed: undefined,
  outdated: undefined,
  cleared: undefined,
  due: undefined,
  evicted: undefined,
  writeOpened: undefined,
  configured: undefined,
  closing: undefined,
};

type Handler = (...args: unknown[]) => void;

/** The features that are attached to a cache. */
export class Features {
  /** Each hook calls every feature that has it. With none, it is undefined and costs nothing. */
  readonly hooks: Readonly<Hooks> = { ...NO_HOOKS };
  readonly #attached = new Set<Feature>();

  get tier(): Tier | undefined {
    return [...this.#attached].find(({ tier }) => tier)?.tier;
  }

  add(feature: Feature): void {
    this.#attached.add(feature);
    this.#combine();
  }

  delete(feature: Feature): void {
    this.#attached.delete(feature);
    this.#combine();
  }

  #combine(): void {
    for (const name of Object.keys(NO_HOOKS) as (keyof Hooks)[]) {
      const handlers = [...this.#attached].flatMap((feature) => feature[name] ?? []) as Handler[];
      const callAll: Handler = (...args) => handlers.forEach((handler) => handler(...args));
      Object.assign(this.hooks, { [name]: handlers.length > 1 ? callAll : handlers[0] });
    }
  }
}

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
