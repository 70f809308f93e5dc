import { parseSize } from '../../entries/size';
import { requireHostWith } from '../../platform/workers';
import { ignore, type Awaitable } from '../../util/promises';
import type { Feed, StoreBackend } from '../backend';
import { Store } from '../store';
import { Connection } from './connection';
import { checkDriver } from './driver';
import { toSettings, type Settings, type SqliteStoreOptions } from './options';
import type { Session } from './session';

const DEAF: Feed = { notice: ignore, vouch: ignore, reset: ignore, error: ignore };

/**
 * A store that holds entries in a SQLite file, which the processes of one machine can share. It
 * uses `better-sqlite3` if that is installed, and `node:sqlite` otherwise.
 *
 * @example
 * await RunCache.configure({ store: new SqliteStore({ path: 'cache.db' }), maxEntries: 10_000 });
 */
export class SqliteStore extends Store {
  readonly #settings: Settings;
  readonly #connections = new Set<Connection>();

  constructor(options: SqliteStoreOptions) {
    super();
    requireHostWith('a disk', 'SqliteStore');
    this.#settings = toSettings(options);
    checkDriver();
  }

  /** Called by the cache to connect to the store. Do not call it yourself. */
  open(feed: Feed): StoreBackend {
    const connection = new Connection(this.#settings, feed);
    this.#connections.add(connection);
    return connection.backend(() => this.#connections.delete(connection));
  }

  /** Resolves to the number of entries in the file, and their size as `maxBytes` counts it. */
  usage(): Promise<{ entries: number; bytes: number }> {
    return this.#use((session) => session.usage());
  }

  /**
   * Changes `maxBytes` for this store object, and resolves once enough entries have been evicted to
   * fit.
   */
  async resize(maxBytes: number | string): Promise<void> {
    this.#settings.maxBytes = parseSize('maxBytes', maxBytes);
    await this.#use((session) => session.shrink());
    // Poll now, so that every attached cache drops its near copies of the evicted entries.
    for (const connection of this.#connections) await connection.call(({ log }) => log.poll());
  }

  /** Runs a task on an attached cache's connection or, if there is none, on a temporary one. */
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
