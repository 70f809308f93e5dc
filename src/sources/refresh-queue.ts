import { startTimer } from '../platform/timer';
import { Ring } from '../structures/ring';
import type { Load } from './load';

const DEFAULT_LIMIT = 1000;
/** While others are queued, a refresh that runs this long is assumed hung and frees its place. */
const HUNG_AFTER = 30_000;

/** Runs background refreshes in order, and no more than a limit at once. */
export class RefreshQueue {
  #limit = DEFAULT_LIMIT;
  readonly #run: (load: Load) => Promise<unknown>;
  readonly #running = new Set<Load>();
  /** Each callback removes itself from the queue, and starts its load unless that was cancelled. */
  readonly #waiting = new Ring<() => void>();
  #stopTimer: (() => void) | undefined;

  /** The promise that `run` returns must not reject. */
  constructor(run: (load: Load) => Promise<unknown>) {
    this.#run = run;
  }

  setLimit(limit = DEFAULT_LIMIT): void {
    this.#limit = limit;
    this.#advance();
  }

  /** Resolves when the load is over, or has been cancelled before its turn. */
  add(load: Load): Promise<unknown> {
    return new Promise((resolve) => {
      const leave = () => {
        if (!place) return;
        place = void place.remove();
        resolve(load.isLive && this.#start(load));
        this.#watch();
      };
      let place: Ring<() => void> | undefined = this.#waiting.add(leave);
      load.onClose(leave);
      this.#advance();
    });
  }

  #start(load: Load): Promise<unknown> {
    this.#running.add(load);
    return this.#run(load).finally(() => this.#advance([load]));
  }

  #advance(ended: Load[] = []): void {
    for (const load of ended) this.#running.delete(load);
    for (let next; this.#running.size < this.#limit && (next = this.#waiting.later.item);) next();
    this.#watch();
  }

  /** Runs the `HUNG_AFTER` timer, but only while refreshes are queued. */
  #watch(): void {
    if (!this.#waiting.later.item) return (this.#stopTimer = void this.#stopTimer?.());
    if (this.#stopTimer) return;
    const running = [...this.#running];
    this.#stopTimer = startTimer(() => {
      this.#stopTimer = undefined;
      this.#advance(running);
    }, HUNG_AFTER);
  }
}
