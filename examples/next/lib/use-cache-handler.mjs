import { createUseCacheHandler } from 'runcache-ts/next';
import { cache } from './cache.mjs';

export default createUseCacheHandler(cache);
