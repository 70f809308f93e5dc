/**
 * On Cloudflare Workers, a request's timers and promises are silently dropped when it ends. Outside
 * a request the clock reads 0, and no timer can be started.
 */
export const IS_WORKERS =
  (globalThis as Partial<typeof globalThis>).navigator?.userAgent === 'Cloudflare-Workers';

/** On Workers, the milliseconds between heartbeats, which show that a write's request is alive. */
export const HEARTBEAT = 50;
/** After this many milliseconds without a heartbeat, the request is assumed to have ended. */
export const LONGEST_SILENCE = 250;
