import { ignore } from '../../../awaitable';
import { StoreError } from '../../../errors';
import { startTimer } from '../../../time/timer';

const FAILURES_TO_OPEN = 3;
const PROBE_INTERVAL = 250;

/** The failure of a call that was never made. */
export class BreakerOpen extends StoreError {
  constructor(key?: string) {
    super('it has not answered since its last failures', { key });
  }
}

/** Counts one server's failures since its last answer. Once it is open, only its probes are sent. */
export class Breaker {
  readonly #probe: () => Promise<unknown>;
  #failures = 0;
  #lastError: unknown;
  #stopTimer = ignore;
  #isStopped = false;

  /** The owner stops the breaker at the first answer, to a probe or to anything else. */
  constructor(probe: () => Promise<unknown>) {
    this.#probe = probe;
  }

  get isOpen(): boolean {
    return this.#failures >= FAILURES_TO_OPEN;
  }

  failed(error: unknown): void {
    // A cut connection fails all of its calls with one error, which counts once.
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
    const probe = () => void this.#probe().catch(() => this.#probeLater());
    this.#stopTimer = startTimer(probe, PROBE_INTERVAL);
  }
}
