import { invalid, RunCacheError } from '../../errors';
import { parseBoolean, parseObject, parseText, refuseUnknown } from '../../util/arguments';
import { RELEASE } from '../../util/release';
import { ON_ATTACH, type AdapterUser, type StorageAdapter, type StorageSchedule } from '../adapter';
import { parseInterval } from '../auto-save';

/** The options of every built-in adapter. */
export interface StorageAdapterConfig extends StorageSchedule {
  /** The snapshot's name. Default: `'run-cache-data'`. */
  readonly storageKey?: string | undefined;
}

export const DEFAULT_STORAGE_KEY = 'run-cache-data';
const OPTIONS = ['storageKey', 'autoSaveInterval', 'autoLoadOnInit', 'saveOnWrite'];

/** Checks and holds the options. It touches no storage, so it is safe to construct anywhere. */
export abstract class BaseAdapter implements StorageSchedule {
  /** The name that the snapshot is kept under. */
  readonly storageKey: string;
  readonly autoSaveInterval: number | string;
  readonly autoLoadOnInit: boolean;
  readonly saveOnWrite: boolean;

  constructor(config: StorageAdapterConfig = {}) {
    const {
      storageKey = DEFAULT_STORAGE_KEY,
      autoSaveInterval = 0,
      autoLoadOnInit = true,
      saveOnWrite = false,
    } = parseObject('config', config);
    refuseUnknown('config', config, OPTIONS);
    if (!parseText('storageKey', storageKey)) throw invalid('storageKey', 'a name', storageKey);
    parseInterval('autoSaveInterval', autoSaveInterval);
    this.storageKey = storageKey;
    this.autoSaveInterval = autoSaveInterval;
    this.autoLoadOnInit = parseBoolean('autoLoadOnInit', autoLoadOnInit);
    this.saveOnWrite = parseBoolean('saveOnWrite', saveOnWrite);
  }
}

/** Calls back whenever the adapter is attached to a cache. */
export function onAttach(adapter: BaseAdapter, callback: (cache: AdapterUser) => void): void {
  // Skip a cache from another release, whose private members have different names.
  const value = (cache: AdapterUser) => cache.release === RELEASE && callback(cache);
  Object.defineProperty(adapter, ON_ATTACH, { value });
}

export function unavailable(what: string, where: string): RunCacheError {
  const message = `${what} is not available here: this adapter works only in ${where}`;
  return new RunCacheError('STORAGE_FAILED', message);
}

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
