import type { Serializer } from '../encoding/serializer';
import type { Log } from '../events/log';

/** When a cache saves to an adapter and loads from it. */
export interface StorageSchedule {
  /**
   * Saves at this interval, if anything has changed: milliseconds, or text such as `'30s'`.
   * Default: 0, which turns it off.
   */
  readonly autoSaveInterval?: number | string | undefined;
  /** Loads when the adapter is attached. Default: `true`. */
  readonly autoLoadOnInit?: boolean | undefined;
  /** Saves soon after each change; changes that come together share a save. Default: `false`. */
  readonly saveOnWrite?: boolean | undefined;
}

/** Somewhere to keep a snapshot of the whole cache. */
export interface StorageAdapter extends StorageSchedule {
  /** Replaces the snapshot. If it fails, the old one must stay. */
  save(text: string): unknown;
  /** Returns the snapshot, or `null` or `undefined` if there is none. A failed read must throw. */
  load(): Promise<string | null | undefined> | string | null | undefined;
  /** Removes the snapshot. The cache never calls this; it is for your own use. */
  clear?(): unknown;
  /** Called by `shutdown`, after its save. */
  close?(): unknown;
  /**
   * Names the snapshot in error messages. Two adapters with the same class and `location` are
   * treated as the same storage, so swapping them keeps the cache's entries.
   */
  readonly location?: string;
}

/** Only for the built-in adapters. A registered symbol works across the ESM and CJS builds. */
export const ON_ATTACH = /* @__PURE__ */ Symbol.for('runcache-ts@1/attach');

/** What a built-in adapter may know of its cache. */
export interface AdapterUser {
  readonly release: string;
  readonly log: Log;
  readonly settings: { readonly storageAdapter?: StorageAdapter; readonly serializer?: Serializer };
}

export type AttachAware = StorageAdapter & { [ON_ATTACH]?: (cache: AdapterUser) => void };

/**
 * Whether two adapters keep the same snapshot. Classes are compared by name, because reloading a
 * module creates a new class.
 */
export function isSameStorage(a: StorageAdapter, b: StorageAdapter | undefined): boolean {
  return (
    a === b ||
    (!!a.location && a.location === b?.location && a.constructor?.name === b.constructor?.name)
  );
}
