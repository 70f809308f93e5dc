// On Cloudflare Workers, a request's timers and promises are silently dropped when it ends. Outside
// a request the clock reads 0, and no timer can be started.
import { RunCacheError } from '../errors';
import { globals } from './host';

export const IS_WORKERS = globals.navigator?.userAgent === 'Cloudflare-Workers';

export function isOutsideRequest(): boolean {
  return IS_WORKERS && Date.now() === 0;
}

/** Throws on a host that has no disk, and no connection that outlasts a request. */
export function requireHostWith(need: 'a disk' | 'a lasting connection', store: string): void {
  if (!IS_WORKERS) return;
  const message = `${store} does not work on Cloudflare Workers, since it needs ${need}`;
  throw new RunCacheError('UNSUPPORTED', message);
}

interface TimerOwner {
  /** Starts the TTLs that were set while the clock read 0. */
  restartTtls(): void;
  /** Does what the timers that died with their request would have done. */
  expireOverdue(): void;
}

/** On a host that loses timers, the function that makes up for them at the start of each call. */
export function lostTimerRecovery(owner: TimerOwner): (() => void) | undefined {
  if (!IS_WORKERS) return undefined;
  let hasClock = false;
  return () => {
    if (!hasClock && !isOutsideRequest()) {
      hasClock = true;
      owner.restartTtls();
    }
    owner.expireOverdue();
  };
}
