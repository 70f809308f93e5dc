// Where run-cache keeps its IndexedDB snapshots: one record, `{ id, data }`, for each storage key.
import { promisifyRequest } from 'idb-keyval';

const DATABASE = 'run-cache-db';
const STORE = 'cache-store';

export async function readRunCacheSnapshot(storageKey: string): Promise<string | undefined> {
  const record = await withStore('readonly', (store) => promisifyRequest(store.get(storageKey)));
  return (record as { data: string } | undefined)?.data;
}

export async function deleteRunCacheSnapshot(storageKey: string): Promise<void> {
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
