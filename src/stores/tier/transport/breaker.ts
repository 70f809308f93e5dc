import { startTimer } from '../../../platform/timer';
import { ignore } from '../../../util/promises';

const FAILURES_TO_OPEN = 3;
const PROBE_INTERVAL = 250;

/**
 * A circuit breaker. It counts one server's consecutive failures, and once open lets only its own
 * probes through.
 */
export class Breaker {
  #failures = 0;
  #lastError: unknown;
  #stopTimer = ignore;
  #isStopped = false;

  /** The owner calls `stop` at the first successful reply, to a probe or to any other call. */
  constructor(private readonly probe: () => Promise<unknown>) {}

  get isOpen(): boolean {
    return this.#failures >= FAILURES_TO_OPEN;
  }

  failed(error: unknown): void {
    // A dropped connection fails all its calls with the same error, so count that only once.
    if (error === this.#lastError) return;
    this.#lastError = error;
    if (++this.#failures === FAILURES_TO_OPEN) this.#probeLater();
  }

  stop(): void {
    this.#isStopped = true;
    this.#stopTimer();
  }

  #probeLater(): void {
    if (this.#isStopped) return;
    const probe = () => void this.probe().catch(() => this.#probeLater());
    this.#stopTimer = startTimer(probe, PROBE_INTERVAL);
  }
}
