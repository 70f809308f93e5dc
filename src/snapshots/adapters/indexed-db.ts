import { promisifyRequest } from 'idb-keyval';
import { createStore, del, get, set, type UseStore } from 'idb-keyval';
import { globals } from '../../platform/host';
import { ignore } from '../../util/promises';
import type { StorageAdapter } from '../adapter';
import { BaseAdapter, unavailable } from './base';

/**
 * Keeps the snapshot in IndexedDB. `storageKey` names the database, its store and the record.
 * Until the first save, it loads the snapshot that run-cache left under that key.
 */
export class IndexedDBAdapter extends BaseAdapter implements StorageAdapter {
  #store: UseStore | undefined;
  #database: IDBDatabase | undefined;
  #hasSaved = false;

  get location(): string {
    return `IndexedDB database '${this.storageKey}'`;
  }

  async save(text: string): Promise<void> {
    await this.#withRetry(() => set(this.storageKey, text, this.#transact));
    // Delete run-cache's snapshot, or its old entries would return if our database were deleted.
    if (!this.#hasSaved) await deleteRunCacheSnapshot(this.storageKey).catch(ignore);
    this.#hasSaved = true;
  }

  async load(): Promise<string | null> {
    const text = await this.#withRetry(() => get<string>(this.storageKey, this.#transact));
    return text ?? (await readRunCacheSnapshot(this.storageKey)) ?? null;
  }

  async clear(): Promise<void> {
    await this.#withRetry(() => del(this.storageKey, this.#transact));
    await deleteRunCacheSnapshot(this.storageKey);
  }

  /** Closes the connection. The next use opens another. */
  close(): void {
    this.#database?.close();
    this.#store = this.#database = undefined;
  }

  readonly #transact: UseStore = (mode, request) => {
    if (!globals.indexedDB) throw unavailable('IndexedDB', 'a browser');
    const connection = (this.#store ??= createStore(this.storageKey, this.storageKey));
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

// Where run-cache keeps its IndexedDB snapshots: one record, `{ id, data }`, for each storage key.

const DATABASE = 'run-cache-db';
const STORE = 'cache-store';

async function readRunCacheSnapshot(storageKey: string): Promise<string | undefined> {
  const record = await withStore('readonly', (store) => promisifyRequest(store.get(storageKey)));
  return (record as { data: string } | undefined)?.data;
}

async function deleteRunCacheSnapshot(storageKey: string): Promise<void> {
  await withStore('readwrite', (store) => {
    store.delete(storageKey);
    return promisifyRequest(store.transaction);
  });
}

async function withStore(mode: IDBTransactionMode, task: (store: IDBObjectStore) => unknown) {
  const database = await openIfPresent();
  try {
    if (!database?.objectStoreNames.contains(STORE)) return undefined;
    return await task(database.transaction(STORE, mode).objectStore(STORE));
  } finally {
    database?.close();
  }
}

function openIfPresent(): Promise<IDBDatabase | undefined> {
  const request = indexedDB.open(DATABASE);
  let isMissing = false;
  // Opening a database that does not exist creates it, unless the upgrade is aborted.
  request.onupgradeneeded = () => {
    isMissing = true;
    request.transaction!.abort();
  };
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = (event) => {
      // Without this, Firefox reports the error as uncaught.
      event.preventDefault();
      if (isMissing) resolve(undefined);
      else reject(request.error);
    };
  });
}
