/**
 * On Cloudflare Workers, a request's timers and promises end with it, and say nothing as they go.
 * Outside a request the clock reads 0, and no timer can be started.
 */
export const IS_WORKERS =
  (globalThis as Partial<typeof globalThis>).navigator?.userAgent === 'Cloudflare-Workers';

/** How often, on Workers, a pending write shows that its request is alive. */
export const HEARTBEAT = 50;
/** After this long without a heartbeat, its request is taken to have ended. */
export const LONGEST_SILENCE = 250;
