import { createStore, del, get, set, type UseStore } from 'idb-keyval';
import { globals } from '../../platform/host';
import { ignore } from '../../util/promises';
import type { StorageAdapter } from '../adapter';
import { BaseAdapter, DEFAULT_STORAGE_KEY, unavailable } from './base';
import {
  deleteRunCacheSnapshot,
  deleteUnprefixedSnapshot,
  readRunCacheSnapshot,
  readUnprefixedSnapshot,
} from './old-databases';

/**
 * Keeps the snapshot in IndexedDB, in the database `runcache-ts:<storageKey>`, or `run-cache-data`
 * for the default key. Until the first save, it loads the snapshot that an earlier release or
 * run-cache left under that key.
 */
export class IndexedDBAdapter extends BaseAdapter implements StorageAdapter {
  /** Any key but the default may be the name of one of the application's own databases. */
  readonly #isPrefixed = this.storageKey !== DEFAULT_STORAGE_KEY;
  readonly #databaseName = this.#isPrefixed ? `runcache-ts:${this.storageKey}` : this.storageKey;
  #store: UseStore | undefined;
  #database: IDBDatabase | undefined;
  #hasDeletedOld = false;

  get location(): string {
    return `IndexedDB database '${this.#databaseName}'`;
  }

  async save(text: string): Promise<void> {
    await this.#withRetry(() => set(this.storageKey, text, this.#transact));
    // Otherwise their entries would return if our database were deleted.
    if (!this.#hasDeletedOld) await this.#deleteOldSnapshots().catch(ignore);
  }

  async load(): Promise<string | null> {
    let text = await this.#withRetry(() => get<string>(this.storageKey, this.#transact));
    if (this.#isPrefixed) text ??= await readUnprefixedSnapshot(this.storageKey);
    return text ?? (await readRunCacheSnapshot(this.storageKey)) ?? null;
  }

  async clear(): Promise<void> {
    await this.#withRetry(() => del(this.storageKey, this.#transact));
    await this.#deleteOldSnapshots();
  }

  /** Closes the connection. The next use opens another. */
  close(): void {
    this.#database?.close();
    this.#store = this.#database = undefined;
  }

  readonly #transact: UseStore = (mode, request) => {
    if (!globals.indexedDB) throw unavailable('IndexedDB', 'a browser');
    const connection = (this.#store ??= createStore(this.#databaseName, this.storageKey));
    return connection(mode, (store) => {
      const { db } = store.transaction;
      // An open connection would block whoever is deleting the database.
      db.onversionchange = () => this.close();
      // If `close` was called while this connection was opening, close it after this transaction.
      if (connection === this.#store) this.#database = db;
      else db.close();
      const result = request(store);
      // Commit explicitly: an unloading page is gone before the automatic commit.
      store.transaction.commit?.();
      return result;
    });
  };

  async #deleteOldSnapshots(): Promise<void> {
    await deleteRunCacheSnapshot(this.storageKey);
    if (this.#isPrefixed) await deleteUnprefixedSnapshot(this.storageKey);
    this.#hasDeletedOld = true;
  }

  /** Retries once on a connection that the browser has closed, which shows only when it is used. */
  async #withRetry<T>(task: () => Promise<T>): Promise<T> {
    try {
      return await task();
    } catch (error) {
      this.close();
      const name = (error as DOMException | null)?.name;
      if (name === 'InvalidStateError') return task();
      // Chromium's quota error has no message.
      throw name === 'QuotaExceededError' ? new DOMException('the quota is full', name) : error;
    }
  }
}
