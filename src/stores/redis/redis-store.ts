import { requireHostWith } from '../../platform/workers';
import type { Feed, StoreBackend } from '../backend';
import { Store } from '../store';
import { RedisBackend } from './backend';
import { toSettings, type RedisStoreOptions, type Settings } from './options';

/**
 * A store that holds entries in Redis, and keeps all the caches that share them coherent. Requires
 * the `ioredis` or `redis` package.
 *
 * @example
 * await RunCache.configure({ store: new RedisStore({ url: 'redis://localhost:6379' }) });
 */
export class RedisStore extends Store {
  readonly #settings: Settings;

  constructor(options: RedisStoreOptions) {
    super();
    requireHostWith('a lasting connection', 'RedisStore');
    this.#settings = toSettings(options);
  }

  /** Called by the cache to connect to the store. Do not call it yourself. */
  open(feed: Feed): StoreBackend {
    return new RedisBackend(this.#settings, feed);
  }
}
