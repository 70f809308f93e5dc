import type { Core } from '../cache/core';
import { keptToOneRequest } from '../platform/one-request';
import { checkRelease } from '../util/release';
import type { Feed, StoreBackend } from './backend';
import { openTier } from './tier/write-behind/write-behind-tier';

/**
 * The base class of stores. A store is the second tier (L2) behind memory, passed to
 * `configure({ store })`. Extend this class to write your own.
 *
 * The two-tier logic ships with this class, so a cache without a store does not bundle it.
 */
export abstract class Store {
  /**
   * Connects one cache and returns its backend. It must return at once; the backend's methods can
   * wait for the connection.
   */
  abstract open(feed: Feed): StoreBackend;

  /** Called by the cache when the store is configured. Do not call or override it. */
  attachTo(core: unknown): unknown {
    checkRelease('The cache and its store', core as Core);
    const attach = () => openTier(core as Core, (feed) => this.open(feed));
    return keptToOneRequest(this.constructor.name, attach);
  }
}
