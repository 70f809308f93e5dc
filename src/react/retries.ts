import { startTimer } from '../time/timer';

const FIRST_DELAY = 1000;
const LONGEST_DELAY = 60_000;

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
    const ceiling = Math.min(Math.min(ttl, FIRST_DELAY) * 2 ** this.#count++, LONGEST_DELAY);
    const run = () => {
      this.#stopTimer = undefined;
      attempt();
    };
    this.#stopTimer = startTimer(run, ceiling * (0.5 + Math.random() / 2), isAwaited);
    return true;
  }

  reset(): void {
    this.#count = 0;
    this.#stopTimer = void this.#stopTimer?.();
  }
}
