// Snapshots that earlier releases left in IndexedDB. Their databases may belong to the application,
// so none is ever created, upgraded or kept open here.
import { promisifyRequest } from 'idb-keyval';

/** run-cache has one record, `{ id, data }`, for each storage key. */
const RUN_CACHE = { database: 'run-cache-db', store: 'cache-store' };

export async function readRunCacheSnapshot(storageKey: string): Promise<string | undefined> {
  const read = (store: IDBObjectStore) =>
    promisifyRequest<{ data: string } | undefined>(store.get(storageKey));
  return (await withStore(RUN_CACHE, 'readonly', read))?.data;
}

export async function deleteRunCacheSnapshot(storageKey: string): Promise<void> {
  await withStore(RUN_CACHE, 'readwrite', (store) => {
    store.delete(storageKey);
    return promisifyRequest(store.transaction);
  });
}

/** Before 1.2, the storage key was the name of the database, its store and the record. */
export function readUnprefixedSnapshot(storageKey: string): Promise<string | undefined> {
  const place = { database: storageKey, store: storageKey };
  return withStore(place, 'readonly', (store) => textIn(store, storageKey));
}

/** Also deletes the database if it held nothing else, which frees its name for the application. */
export async function deleteUnprefixedSnapshot(storageKey: string): Promise<void> {
  const place = { database: storageKey, store: storageKey };
  const heldNothingElse = await withStore(place, 'readwrite', async (store) => {
    if ((await textIn(store, storageKey)) === undefined) return false;
    store.delete(storageKey);
    const left = store.count();
    await promisifyRequest(store.transaction);
    const { version, objectStoreNames } = store.transaction.db;
    return left.result === 0 && version === 1 && objectStoreNames.length === 1;
  });
  if (!heldNothingElse) return;
  const request = indexedDB.deleteDatabase(storageKey);
  // The snapshot is gone already, so do not wait for another connection to close.
  await new Promise((end) => (request.onsuccess = request.onblocked = request.onerror = end));
}

async function textIn(store: IDBObjectStore, key: string): Promise<string | undefined> {
  const record = await promisifyRequest<unknown>(store.get(key));
  return typeof record === 'string' ? record : undefined;
}

async function withStore<T>(
  place: { database: string; store: string },
  mode: IDBTransactionMode,
  task: (store: IDBObjectStore) => Promise<T>,
): Promise<T | undefined> {
  const database = await openIfPresent(place.database);
  try {
    if (!database?.objectStoreNames.contains(place.store)) return undefined;
    database.onversionchange = () => database.close();
    return await task(database.transaction(place.store, mode).objectStore(place.store));
  } finally {
    database?.close();
  }
}

function openIfPresent(name: string): Promise<IDBDatabase | undefined> {
  const request = indexedDB.open(name);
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
