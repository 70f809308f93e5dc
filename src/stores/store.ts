import type { Core } from '../cache/core';
import { checkRelease } from '../release';
import type { Feed, StoreBackend } from './backend';
import { keptToOneRequest } from './on-workers';
import { WriteBehindTier } from './tier/write-behind/write-behind-tier';

/**
 * Somewhere to hold entries behind memory, for `configure({ store })`. To write one, extend this.
 * The two-tier logic comes with the store, so a cache that has none does not carry it.
 */
export abstract class Store {
  /** Connects one cache. It must not wait: a backend's calls can wait for the connection instead. */
  abstract open(feed: Feed): StoreBackend;

  /** For the cache to call. */
  attachTo(core: unknown): unknown {
    checkRelease('The cache and its store', core as Core);
    const attach = () => new WriteBehindTier(core as Core, (feed) => this.open(feed));
    return keptToOneRequest(this.constructor.name, attach);
  }
}
