import type { Cache } from '../cache/cache';
import { createCache } from '../cache/create-cache';
import type { CacheConfig } from '../cache/settings';
import type { StoreBackend } from '../stores/backend';
import type { Store } from '../stores/store';
import type { Loose } from '../util/loose';
import { ignore, type Awaitable } from '../util/promises';
import { PATIENCE } from './assertions';

/** What a store can do. Each capability defaults to `true`. */
export interface Capabilities {
  /**
   * Whether the store delivers invalidation messages to other caches. If not, its backend must set
   * `nearTTL`. Default `true`.
   */
  notices?: boolean | undefined;
  /**
   * Whether `scan` works. If not, it must throw a `RunCacheError` with code `UNSUPPORTED`. Default
   * `true`.
   */
  listing?: boolean | undefined;
  /**
   * Whether commands are atomic across connections. If not, they must still be atomic within one
   * connection. Default `true`.
   */
  atomicity?: boolean | undefined;
}

export type Can = Required<Capabilities>;
export type Checks = Record<string, (fleet: Fleet) => Promise<void>>;

/** A backend opened with no cache, and what it has told its feed. */
export interface Probe {
  backend: StoreBackend;
  notices: [text: string, hadEntry: boolean][];
  vouchedUntil: number;
}

/** A way to make a store lose its rows. */
export interface Evictor {
  rows: () => Awaitable<string[]>;
  evict: (row: string) => unknown;
}

const NEAR_TTL_WITHOUT_NOTICES = 30;

/** The caches and connections of one test, all on one store. */
export class Fleet {
  readonly #closers: (() => unknown)[] = [];
  readonly #errors: unknown[] = [];

  constructor(
    private readonly store: Store,
    private readonly can: Can,
    readonly evictor?: Evictor,
  ) {}

  /** Runs a check and closes its caches. An `ERROR` event also fails the check. */
  async run(check: Checks[string]): Promise<void> {
    try {
      await check(this);
    } finally {
      await Promise.all(this.#closers.map(async (close) => close()));
    }
    if (this.#errors.length > 0) throw this.#errors[0];
  }

  async cache(config?: CacheConfig): Promise<Cache> {
    const cache = createCache({ evictionPolicy: 'LRU' });
    cache.on('error', ({ error }: { error: Loose }) => this.#errors.push(error));
    this.#closers.push(cache.shutdown);
    const nearTTL = this.can.notices ? undefined : NEAR_TTL_WITHOUT_NOTICES;
    await cache.configure({ store: this.store, storeTimeout: PATIENCE, nearTTL, ...config });
    return cache;
  }

  pair(config?: CacheConfig): Promise<[Cache, Cache]> {
    return Promise.all([this.cache(config), this.cache(config)]);
  }

  /** A cache with no near copies: it shows at once what the store holds. */
  witness(): Promise<Cache> {
    return this.cache({ maxEntries: 0 });
  }

  async probe(): Promise<Probe> {
    const heard: Omit<Probe, 'backend'> = { notices: [], vouchedUntil: 0 };
    const backend = this.store.open({
      notice: (text, hadEntry) => heard.notices.push([text, hadEntry]),
      vouch: (until) => (heard.vouchedUntil = until),
      reset: ignore,
      error: (error) => this.#errors.push(error),
    });
    this.#closers.push(() => backend.close?.());
    await backend.catchUp?.();
    return Object.assign(heard, { backend });
  }
}
