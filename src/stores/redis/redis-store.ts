import type { Feed, StoreBackend } from '../backend';
import { refuseWorkers } from '../on-workers';
import { Store } from '../store';
import { RedisBackend } from './backend';
import { toSettings, type RedisStoreOptions, type Settings } from './options';

/**
 * Holds entries in Redis, and keeps every cache that shares them coherent. It needs `ioredis` or `redis`.
 *
 * @example
 * await RunCache.configure({ store: new RedisStore({ url: 'redis://localhost:6379' }) });
 */
export class RedisStore extends Store {
  readonly #settings: Settings;

  constructor(options: RedisStoreOptions) {
    super();
    refuseWorkers('RedisStore', 'a lasting connection');
    this.#settings = toSettings(options);
  }

  /** For the cache to call. */
  open(feed: Feed): StoreBackend {
    return new RedisBackend(this.#settings, feed);
  }
}
