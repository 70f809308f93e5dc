import { startTimer, withDeadline } from './timer';
import { IS_WORKERS } from './workers';

const INTERVAL = 50;
/** After this many milliseconds without a beat, the request is assumed to have ended. */
const LONGEST_SILENCE = 250;

/** Shows that the request which started some work is still running, and so may yet finish it. */
export class Heartbeat {
  #aliveUntil = 0;

  /** It beats for as long as `onBeat` returns `true`. */
  constructor(private readonly onBeat: () => boolean) {
    this.#beat();
  }

  get hasStopped(): boolean {
    return this.#aliveUntil < Date.now();
  }

  /** Settles as `work` does, or as `takeOver` does if the heartbeat stops first. */
  race(work: Promise<unknown>, takeOver: () => Promise<unknown>): Promise<unknown> {
    const check = () => (this.hasStopped ? takeOver() : this.race(work, takeOver));
    return withDeadline(work, INTERVAL, check);
  }

  #beat(): void {
    this.#aliveUntil = Date.now() + LONGEST_SILENCE;
    startTimer(() => this.onBeat() && this.#beat(), INTERVAL);
  }
}

/** Exists only on a host where work dies with the request that started it. */
export const startHeartbeat = IS_WORKERS
  ? (onBeat: () => boolean) => new Heartbeat(onBeat)
  : undefined;
