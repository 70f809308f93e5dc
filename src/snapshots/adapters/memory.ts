import type { StorageAdapter } from '../adapter';
import { BaseAdapter } from './base';

/** Keeps the snapshot in this object, for tests. */
export class MemoryStorageAdapter extends BaseAdapter implements StorageAdapter {
  #text: string | null = null;

  async save(text: string): Promise<void> {
    this.#text = text;
  }

  async load(): Promise<string | null> {
    return this.#text;
  }

  async clear(): Promise<void> {
    this.#text = null;
  }
}
