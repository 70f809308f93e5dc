import type { Log } from '../events/log';

/** When a cache saves to an adapter and loads from it. */
export interface StorageSchedule {
  /** Saves this often, if anything has changed. Default: 0, which is never. */
  readonly autoSaveInterval?: number | string;
  /** Loads when the adapter is attached. Default: `true`. */
  readonly autoLoadOnInit?: boolean;
  /** Saves soon after each change; changes that come together share a save. Default: `false`. */
  readonly saveOnWrite?: boolean;
}

/** Somewhere to keep a snapshot of the whole cache. */
export interface StorageAdapter extends StorageSchedule {
  /** Replaces the snapshot. If it fails, the old one must stay. */
  save(text: string): unknown;
  /** The snapshot, or nothing if there is none. It must throw if it cannot tell. */
  load(): Promise<string | null | undefined> | string | null | undefined;
  /** Removes the snapshot. It is for the application: the cache never calls it. */
  clear?(): unknown;
  /** Called by `shutdown`, after its save. */
  close?(): unknown;
  /** Names the snapshot in errors. Another adapter of this class and `location` counts as this one. */
  readonly location?: string;
}

/** For the built-in adapters alone. Registered, so that it works between the ESM and CJS builds. */
export const ON_ATTACH = /* @__PURE__ */ Symbol.for('runcache-ts@1/attach');

/** What a built-in adapter may know of its cache. */
export interface AdapterUser {
  readonly release: string;
  readonly log: Log;
  readonly settings: { readonly storageAdapter?: StorageAdapter };
}

export type AttachAware = StorageAdapter & { [ON_ATTACH]?: (cache: AdapterUser) => void };

/** Whether two adapters keep the same snapshot. A module that is run again makes its class anew. */
export function isSameStorage(a: StorageAdapter, b: StorageAdapter | undefined): boolean {
  return (
    a === b ||
    (!!a.location && a.location === b?.location && a.constructor?.name === b.constructor?.name)
  );
}
