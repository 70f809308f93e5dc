import { createCacheHandler } from 'runcache-ts/next';
import { cache } from './cache.mjs';

export default createCacheHandler(cache);
