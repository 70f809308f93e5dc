import { resolve } from 'node:path';
import { invalid } from '../../errors';
import { requireHostWith } from '../../platform/workers';
import type { Feed, StoreBackend } from '../backend';
import { KeyValueBackend, parseOptions } from '../key-value/backend';
import { Store } from '../store';
import { RocksDbEngine } from './engine';

/** Options for {@link RocksDbStore}. */
export interface RocksDbStoreOptions {
  /** The database's directory, which is made if it is missing. */
  path: string;
}

/**
 * A store that holds entries on disk in RocksDB, for the caches of one process. Requires the
 * `rocksdb-native` package.
 *
 * @example
 * await RunCache.configure({ store: new RocksDbStore({ path: './cache' }), maxEntries: 10_000 });
 */
export class RocksDbStore extends Store {
  readonly #backend: KeyValueBackend;

  constructor(options: RocksDbStoreOptions) {
    super();
    requireHostWith('a disk', 'RocksDbStore');
    const { path } = parseOptions('RocksDbStore', options, 'path');
    if (typeof path !== 'string' || !/^[^\0]+$/.test(path))
      throw invalid('path', 'the path of a directory', path);
    const directory = resolve(path);
    this.#backend = new KeyValueBackend((audience) => RocksDbEngine.open(directory, audience));
  }

  /** Called by the cache to connect to the store. Do not call it yourself. */
  open(feed: Feed): StoreBackend {
    return this.#backend.open(feed);
  }
}
