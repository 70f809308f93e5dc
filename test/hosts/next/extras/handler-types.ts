// The build checks that our handlers fit Next's types.
import type { CacheHandler as UseCacheHandler } from 'next/dist/server/lib/cache-handlers/types';
import type { CacheHandler } from 'next/dist/server/lib/incremental-cache';
import { createCache } from 'runcache-ts';
import { createCacheHandler, createUseCacheHandler } from 'runcache-ts/next';

const cache = createCache();

export const handlers: (typeof CacheHandler)[] = [
  createCacheHandler(cache),
  createCacheHandler(cache.namespace('next')),
];
export const useCacheHandler: UseCacheHandler = createUseCacheHandler(cache);

// @ts-expect-error The two are not interchangeable.
export const wrong: UseCacheHandler = createCacheHandler(cache);
