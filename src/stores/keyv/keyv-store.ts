import { invalid, isObject, RunCacheError } from '../../errors';
import type { Feed, StoreBackend } from '../backend';
import { KeyValueBackend } from '../key-value/backend';
import { KeyvTable, type KeyvInstance } from '../key-value/keyv-table';
import { parseOptions } from '../key-value/setup';
import { UnorderedEngine } from '../key-value/unordered-engine';
import { Store } from '../store';

/** Keyv cannot tell one process of another's changes, so near copies last no longer than this. */
const NEAR_TTL = 1000;

/** Which Keyv a {@link KeyvStore} uses. */
export interface KeyvStoreOptions {
  /** An instance of Keyv 5. The store never disconnects it. */
  keyv: { readonly store: unknown; serializeData(...args: never[]): unknown };
  /** Caches with the same prefix and backend share their entries. Default `'runcache'`. */
  prefix?: string;
}

/**
 * Holds entries in any backend of Keyv 5. Changes are atomic and heard at once only among the
 * caches that share this object; other processes see them within `nearTTL`, by default a second.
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
    if (!isObject(keyv) || !isObject(keyv.store) || typeof keyv.serializeData !== 'function') {
      const message = 'KeyvStore needs `keyv` to be a Keyv 5. Install it with `npm install keyv`.';
      throw new RunCacheError('INVALID_ARGUMENT', message);
    }
    if (typeof prefix !== 'string' || !/^[a-z0-9_.-]{1,64}$/.test(prefix))
      throw invalid('prefix', 'from 1 to 64 of a-z, 0-9, `_`, `.` and `-`', prefix);
    this.#backend = new KeyValueBackend(
      async () => new UnorderedEngine(new KeyvTable(keyv as KeyvInstance, prefix)),
    );
  }

  /** For the cache to call. */
  open(feed: Feed): StoreBackend {
    return { ...this.#backend.open(feed), nearTTL: NEAR_TTL };
  }
}
