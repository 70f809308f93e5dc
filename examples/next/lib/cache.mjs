import { createCache } from 'runcache-ts';
import { RedisStore } from 'runcache-ts/redis';

// Next.js also bundles the handlers for the edge runtime, which has no sockets.
const url = process.env.NEXT_RUNTIME === 'edge' ? undefined : process.env.REDIS_URL;

/**
 * Next.js runs this module once for the handlers and again for each bundle that imports it.
 * @type {import('runcache-ts').Cache}
 */
export const cache = (globalThis.appCache ??= createCache({
  store: url ? new RedisStore({ url }) : undefined,
  maxBytes: 100_000_000,
}));
