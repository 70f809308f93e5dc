import { retryDelay } from '../time/retry-delay';
import { startTimer } from '../time/timer';

/** One key's attempts after a failure. Each waits up to twice as long as the one before. */
export class Retries {
  #count = 0;
  #stopTimer: (() => void) | undefined;

  get isWaiting(): boolean {
    return !!this.#stopTimer;
  }

  /** Returns whether an attempt is to come. A failure that is heard twice counts once. */
  schedule(attempt: () => void, limit: number, ttl: number, isAwaited: boolean): boolean {
    if (this.#stopTimer) return true;
    if (this.#count >= limit) return false;
    const run = () => {
      this.#stopTimer = undefined;
      attempt();
    };
    this.#stopTimer = startTimer(run, retryDelay(this.#count++, ttl), isAwaited);
    return true;
  }

  reset(): void {
    this.#count = 0;
    this.#stopTimer = void this.#stopTimer?.();
  }
}
