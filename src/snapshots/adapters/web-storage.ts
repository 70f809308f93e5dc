import type { StorageAdapter } from '../adapter';
import { BaseAdapter, unavailable } from './base';

/** Keeps the snapshot in one of a browser's two storage areas. */
abstract class WebStorageAdapter extends BaseAdapter implements StorageAdapter {
  /** The name of the global that holds it. */
  protected abstract readonly area: 'localStorage' | 'sessionStorage';

  get location(): string {
    return `${this.area} item '${this.storageKey}'`;
  }

  async save(text: string): Promise<void> {
    this.#storage().setItem(this.storageKey, text);
  }

  async load(): Promise<string | null> {
    return this.#storage().getItem(this.storageKey);
  }

  async clear(): Promise<void> {
    this.#storage().removeItem(this.storageKey);
  }

  #storage(): Storage {
    const storage = globalThis[this.area] as Partial<Storage> | undefined;
    if (!storage?.getItem) throw unavailable(this.area, 'a browser');
    return storage as Storage;
  }
}

/** Keeps the snapshot in `localStorage`: a few megabytes, shared by an origin's tabs. */
export class LocalStorageAdapter extends WebStorageAdapter {
  protected readonly area = 'localStorage';
}

/** Keeps the snapshot in `sessionStorage`: a few megabytes, for as long as the tab lives. */
export class SessionStorageAdapter extends WebStorageAdapter {
  protected readonly area = 'sessionStorage';
}
