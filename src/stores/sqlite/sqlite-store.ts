import { ignore, type Awaitable } from '../../awaitable';
import { parseSize } from '../../entries/size';
import type { Feed, StoreBackend } from '../backend';
import { refuseWorkers } from '../on-workers';
import { Store } from '../store';
import { Connection } from './connection';
import { checkDriver } from './driver';
import { toSettings, type Settings, type SqliteStoreOptions } from './options';
import type { Session } from './session';

const DEAF: Feed = { notice: ignore, vouch: ignore, reset: ignore, error: ignore };

/**
 * Holds entries in a SQLite file, which the processes of one machine can share.
 * It uses `better-sqlite3` if that is installed, and else `node:sqlite`.
 *
 * @example
 * await RunCache.configure({ store: new SqliteStore({ path: 'cache.db' }), maxEntries: 10_000 });
 */
export class SqliteStore extends Store {
  readonly #settings: Settings;
  readonly #connections = new Set<Connection>();

  constructor(options: SqliteStoreOptions) {
    super();
    refuseWorkers('SqliteStore', 'a disk');
    this.#settings = toSettings(options);
    checkDriver();
  }

  /** For the cache to call. */
  open(feed: Feed): StoreBackend {
    const connection = new Connection(this.#settings, feed);
    this.#connections.add(connection);
    return connection.backend(() => this.#connections.delete(connection));
  }

  /** The entries in the file, and the bytes that they count for under `maxBytes`. */
  usage(): Promise<{ entries: number; bytes: number }> {
    return this.#use((session) => session.usage());
  }

  /** Changes `maxBytes` for this store object, and resolves once the entries fit. */
  async resize(maxBytes: number | string): Promise<void> {
    this.#settings.maxBytes = parseSize('maxBytes', maxBytes);
    await this.#use((session) => session.shrink());
    // Every cache here has then dropped its copies of what was evicted.
    for (const connection of this.#connections) await connection.call(({ log }) => log.poll());
  }

  /** Uses an attached cache's connection, or else one of its own. */
  async #use<T>(task: (session: Session) => Awaitable<T>): Promise<T> {
    const [attached] = this.#connections;
    const connection = attached ?? new Connection(this.#settings, DEAF);
    try {
      return await connection.call(task);
    } catch (error) {
      throw connection.explain(error);
    } finally {
      if (!attached) await connection.close();
    }
  }
}
