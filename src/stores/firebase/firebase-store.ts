import { invalid, isObject, RunCacheError } from '../../errors';
import { requireHostWith } from '../../platform/workers';
import type { Feed, StoreBackend } from '../backend';
import { KeyValueBackend, parseOptions } from '../key-value/backend';
import { Store } from '../store';
import { FirebaseEngine } from './engine';
import { Tree } from './tree';

/** Options for {@link FirebaseStore}. */
export interface FirebaseStoreOptions {
  /** The result of `getDatabase` from `firebase/database`. The store never closes it. */
  database: { readonly type: 'database' };
  /** Caches with the same path and database share their entries. Default `'runcache'`. */
  path?: string | undefined;
}

/**
 * A store that holds entries in Firebase Realtime Database, and keeps all the caches that share
 * them coherent. Requires the `firebase` package.
 *
 * @example
 * await RunCache.configure({ store: new FirebaseStore({ database: getDatabase(app) }) });
 */
export class FirebaseStore extends Store {
  readonly #backend: KeyValueBackend;

  constructor(options: FirebaseStoreOptions) {
    super();
    requireHostWith('a lasting connection', 'FirebaseStore');
    parseOptions('FirebaseStore', options, 'database', 'path');
    const { database, path = 'runcache' } = options;
    if (!isObject(database) || database.type !== 'database') {
      const message =
        'FirebaseStore needs `database` from `getDatabase` of firebase/database. Install it with `npm install firebase`.';
      throw new RunCacheError('INVALID_ARGUMENT', message);
    }
    if (typeof path !== 'string' || path.length > 128 || !/^[\w-]+(\/[\w-]+){0,15}$/.test(path))
      throw invalid('path', 'up to 128 letters, digits, `_` and `-`, in parts joined by `/`', path);
    this.#backend = new KeyValueBackend(
      async (audience) => new FirebaseEngine(await Tree.open(database, path), audience),
    );
  }

  /** Called by the cache to connect to the store. Do not call it yourself. */
  open(feed: Feed): StoreBackend {
    return this.#backend.open(feed);
  }
}
