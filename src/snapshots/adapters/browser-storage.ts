import type { Serializer } from '../../encoding/serializer';
import { RunCacheError } from '../../errors';
import type { AdapterUser, StorageAdapter } from '../adapter';
import { BaseAdapter, onAttach, type StorageAdapterConfig } from './base';
import {
  changesOnlySession,
  joinSnapshots,
  splitSnapshot,
  tryParse,
  type Halves,
  type Snapshot,
} from './session-split';
import { storageOf, warnIfShared } from './web-storage';

/**
 * Keeps entries with `metadata: { session: true }`, and those that depend on them, in
 * `sessionStorage`, and the rest in `localStorage`. If both hold a key, the session's entry wins.
 */
export class BrowserStorageAdapter extends BaseAdapter implements StorageAdapter {
  #cache: AdapterUser | undefined;
  /** Remembered, since `shutdown` resets the settings before its save gets here. */
  #serializer: Serializer | undefined;
  /** What this tab last loaded or saved. */
  #last: Halves | undefined;

  constructor(config?: StorageAdapterConfig) {
    super(config);
    onAttach(this, (cache) => {
      this.#cache = cache;
      this.#serializer = cache.settings.serializer;
      warnIfShared({ cache, adapter: this }, ['localStorage', 'sessionStorage']);
    });
  }

  get location(): string {
    return `localStorage and sessionStorage items '${this.storageKey}'`;
  }

  async save(text: string): Promise<void> {
    const halves = this.#split(tryParse(text));
    if (!halves) {
      const problem = 'middleware has encoded the snapshot, so its session entries cannot be found';
      throw new RunCacheError('UNSUPPORTED', `${problem}: encode each value instead`);
    }
    const sessionStorage = storageOf('sessionStorage');
    const before = sessionStorage.getItem(this.storageKey);
    sessionStorage.setItem(this.storageKey, halves.session);
    try {
      // A change that is private to this tab must not undo what other tabs have saved.
      if (!this.#last || !changesOnlySession(this.#last, halves))
        storageOf('localStorage').setItem(this.storageKey, halves.local);
    } catch (error) {
      // Roll back, so that a failed save leaves the old snapshot whole.
      if (before === null) sessionStorage.removeItem(this.storageKey);
      else sessionStorage.setItem(this.storageKey, before);
      throw error;
    }
    this.#last = halves;
  }

  async load(): Promise<string | null> {
    const { text, snapshot } = joinSnapshots(
      storageOf('localStorage').getItem(this.storageKey),
      storageOf('sessionStorage').getItem(this.storageKey),
    );
    this.#last = this.#split(snapshot);
    return text;
  }

  async clear(): Promise<void> {
    this.#last = undefined;
    storageOf('sessionStorage').removeItem(this.storageKey);
    storageOf('localStorage').removeItem(this.storageKey);
  }

  #split(snapshot: Snapshot | undefined): Halves | undefined {
    this.#serializer = this.#cache?.settings.serializer ?? this.#serializer;
    return snapshot && splitSnapshot(snapshot, this.#serializer);
  }
}
