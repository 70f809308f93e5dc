import type { StorageAdapter } from '../adapter';
import { BaseAdapter, type StorageAdapterConfig } from './base';
import { joinSnapshots, splitSnapshot } from './session-split';
import { storageOf, warnWhenShared } from './storage-areas';

/**
 * Keeps entries with `metadata: { session: true }`, and those that depend on them, in
 * `sessionStorage`, and the rest in `localStorage`. If both hold a key, the session's entry wins.
 */
export class BrowserStorageAdapter extends BaseAdapter implements StorageAdapter {
  constructor(config?: StorageAdapterConfig) {
    super(config);
    warnWhenShared(this, this.storageKey, () => ['localStorage', 'sessionStorage']);
  }

  get location(): string {
    return `localStorage and sessionStorage items '${this.storageKey}'`;
  }

  async save(text: string): Promise<void> {
    const { local, session } = splitSnapshot(text);
    const sessionStorage = storageOf('sessionStorage');
    const before = sessionStorage.getItem(this.storageKey);
    sessionStorage.setItem(this.storageKey, session);
    try {
      storageOf('localStorage').setItem(this.storageKey, local);
    } catch (error) {
      // Roll back, so that a failed save leaves the old snapshot whole.
      if (before === null) sessionStorage.removeItem(this.storageKey);
      else sessionStorage.setItem(this.storageKey, before);
      throw error;
    }
  }

  async load(): Promise<string | null> {
    return joinSnapshots(
      storageOf('localStorage').getItem(this.storageKey),
      storageOf('sessionStorage').getItem(this.storageKey),
    );
  }

  async clear(): Promise<void> {
    storageOf('sessionStorage').removeItem(this.storageKey);
    storageOf('localStorage').removeItem(this.storageKey);
  }
}
