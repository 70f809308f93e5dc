// Runs in the edge runtime, which has neither zlib nor CompressionStream.
import { createCache, type Middleware } from 'runcache-ts';
import * as builtIn from 'runcache-ts/middleware';

export const config = { matcher: '/edge' };

/** Sends `value` through the middleware, and reads `packed`, which Node has compressed. */
export async function middleware(request: Request) {
  const { value, packed } = await request.json();
  const cache = createCache();
  const stored: unknown[] = [];
  const spy: Middleware = (given, { operation, key }, next) => {
    if (operation === 'set') stored.push(given);
    return key === 'packed' ? packed : next();
  };
  cache.use(builtIn.logging({ logger: { ...console, debug() {} } }));
  cache.use(builtIn.metrics());
  cache.use(builtIn.validation({ '~standard': { validate: () => ({}) } }));
  cache.use(builtIn.compression());
  cache.use(spy);
  cache.use(builtIn.encryption({ key: new Uint8Array(32).fill(7) }));
  await cache.getOrSet({ key: 'own', sourceFn: () => value, ttl: '1 min', tags: ['tag'] });
  await cache.set({ key: 'packed', value: 'replaced as it is read' });
  const read = await cache.getMany(['own', 'packed']);
  await cache.shutdown();
  return Response.json({ runtime: process.env.NEXT_RUNTIME, stored: stored[0], read });
}
