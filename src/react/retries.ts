import { startTimer, type TimerKind } from '../platform/timer';
import { retryDelay } from '../util/retry-delay';

/** Retries one key's failed loads, with exponential backoff. */
export class Retries {
  #count = 0;
  #stopTimer: (() => void) | undefined;

  get isWaiting(): boolean {
    return !!this.#stopTimer;
  }

  /** Returns whether a retry is pending. A failure that is reported twice counts once. */
  schedule(attempt: () => void, limit: number, ttl: number, kind: TimerKind): boolean {
    if (this.#stopTimer) return true;
    if (this.#count >= limit) return false;
    const run = () => {
      this.#stopTimer = undefined;
      attempt();
    };
    this.#stopTimer = startTimer(run, retryDelay(this.#count++, ttl), kind);
    return true;
  }

  reset(): void {
    this.#count = 0;
    this.#stopTimer = void this.#stopTimer?.();
  }
}
