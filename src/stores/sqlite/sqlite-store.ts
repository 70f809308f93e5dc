import type { Feed, StoreBackend } from '../backend';
import { Store } from '../store';
import { connect } from './backend';
import { toSettings, type Settings, type SqliteStoreOptions } from './options';

/**
 * Holds entries in a SQLite file, which the processes of one machine can share.
 * It needs `better-sqlite3`.
 *
 * @example
 * await RunCache.configure({ store: new SqliteStore({ path: 'cache.db' }), maxEntries: 10_000 });
 */
export class SqliteStore extends Store {
  readonly #settings: Settings;

  constructor(options: SqliteStoreOptions) {
    super();
    this.#settings = toSettings(options);
  }

  /** For the cache to call. */
  open(feed: Feed): StoreBackend {
    return connect(this.#settings, feed);
  }
}
