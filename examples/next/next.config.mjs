import { fileURLToPath } from 'node:url';

const path = (name) => fileURLToPath(new URL(name, import.meta.url));

/** @type {import('next').NextConfig} */
export default {
  cacheComponents: true,
  partialPrefetching: true,
  cacheHandler: path('lib/cache-handler.mjs'),
  cacheHandlers: { default: path('lib/use-cache-handler.mjs') },
  images: { customCacheHandler: true },
};
