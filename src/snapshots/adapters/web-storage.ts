import type { StorageAdapter } from '../adapter';
import { BaseAdapter, onAttach, type StorageAdapterConfig } from './base';
import { storageOf, warnIfShared } from './storage-areas';

/** Keeps the snapshot in one of a browser's two storage areas. */
abstract class WebStorageAdapter extends BaseAdapter implements StorageAdapter {
  /** The name of the global that holds it. */
  protected abstract readonly area: 'localStorage' | 'sessionStorage';

  constructor(config?: StorageAdapterConfig) {
    super(config);
    onAttach(this, (cache) => warnIfShared({ cache, adapter: this }, [this.area]));
  }

  get location(): string {
    return `${this.area} item '${this.storageKey}'`;
  }

  async save(text: string): Promise<void> {
    storageOf(this.area).setItem(this.storageKey, text);
  }

  async load(): Promise<string | null> {
    return storageOf(this.area).getItem(this.storageKey);
  }

  async clear(): Promise<void> {
    storageOf(this.area).removeItem(this.storageKey);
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
