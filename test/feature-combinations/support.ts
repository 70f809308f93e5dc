import { compression, encryption } from 'runcache-ts/middleware';
import { KEY } from '../middleware/built-in/support';

/** Compresses and encrypts a cache's values. */
export function sealed<C extends { use }>(cache: C): C {
  cache.use(compression());
  cache.use(encryption({ key: KEY }));
  return cache;
}
