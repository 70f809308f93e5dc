export { createCacheHandler } from './cache-handler';
export { createUseCacheHandler } from './use-cache-handler';
export type {
  CacheHandler,
  CacheHandlerClass,
  CacheHandlerContext,
  UseCacheEntry,
  UseCacheHandler,
} from './types';
