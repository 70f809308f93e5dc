import { invalid, RunCacheError } from '../../errors';
import type { Feed, StoreBackend } from '../backend';
import { KeyValueBackend, parseOptions } from '../key-value/backend';
import { Store } from '../store';
import { dialectOf } from './dialects';
import { KeyvEngine } from './engine';
import { KeyvTable } from './table';

/** Keyv cannot tell one process of another's changes, so near copies last no longer than this. */
const NEAR_TTL = 1000;
/** Each change is several queries, which share a small pool of connections. */
const MAX_IN_FLIGHT = 32;

/** Options for {@link KeyvStore}. */
export interface KeyvStoreOptions {
  /** An instance of Keyv 5.2 or later. The store never disconnects it. */
  keyv: { readonly store: unknown } & (
    { serializeData(...args: never[]): unknown } | { encode(...args: never[]): unknown }
  );
  /** Caches with the same prefix and backend share their entries. Default `'runcache'`. */
  prefix?: string | undefined;
}

/**
 * A store that holds entries in any backend of Keyv 5 or 6. Changes are atomic and immediately
 * visible only among the caches that share this store object. Other processes see them within
 * `nearTTL`, one second by default.
 *
 * @example
 * const keyv = new Keyv(new KeyvPostgres({ uri, iterationLimit: 500 }));
 * await RunCache.configure({ store: new KeyvStore({ keyv }) });
 */
export class KeyvStore extends Store {
  readonly #backend: KeyValueBackend;

  constructor(options: KeyvStoreOptions) {
    super();
    const { keyv, prefix = 'runcache' } = parseOptions('KeyvStore', options, 'keyv', 'prefix');
    const dialect = dialectOf(keyv);
    if (!dialect) {
      const message =
        'KeyvStore needs `keyv` to be a Keyv 5 or 6, from 5.2 on. Install it with `npm install keyv`.';
      throw new RunCacheError('INVALID_ARGUMENT', message);
    }
    if (typeof prefix !== 'string' || !/^[a-z0-9_.-]{1,64}$/.test(prefix))
      throw invalid('prefix', 'from 1 to 64 of a-z, 0-9, `_`, `.` and `-`', prefix);
    this.#backend = new KeyValueBackend(
      async (audience) => new KeyvEngine(new KeyvTable(dialect, prefix, () => audience.timeout())),
    );
  }

  /** Called by the cache to connect to the store. Do not call it yourself. */
  open(feed: Feed): StoreBackend {
    const backend = this.#backend.open(feed);
    return { ...backend, nearTTL: NEAR_TTL, maxInFlight: MAX_IN_FLIGHT, datesRevokes: true };
  }
}
