import type { MemoryHooks, Tier } from '../entries/tier';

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
