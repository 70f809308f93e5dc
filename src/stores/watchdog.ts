import { startTimer, type TimerKind } from '../platform/timer';
import { TimedOut } from './failures';

/** Checks per timeout. A stall between two checks can use up only that share of the timeout. */
const LOOKS = 4;
/** A timer this many ms late means the event loop was blocked, so a reply may be waiting unread. */
const LATE = 20;

export interface Watched {
  /** Set by the watchdog. */
  dueAt: number;
  timedOut(timeout: number): void;
}

/** Times calls out with one timer. Time in which the event loop was blocked does not count. */
export class Watchdog {
  readonly #calls = new Set<Watched>();
  #stopTimer: (() => void) | undefined;

  constructor(
    private readonly timeout: () => number,
    private readonly kind: TimerKind,
  ) {}

  add(call: Watched): void {
    const [now, timeout] = [Date.now(), this.timeout()];
    call.dueAt = now + timeout;
    this.#calls.add(call);
    if (!this.#stopTimer) this.#lookIn(Math.ceil(timeout / LOOKS), now);
  }

  /** Returns `false` if the call has timed out already. */
  delete(call: Watched): boolean {
    if (!this.#calls.delete(call)) return false;
    if (this.#calls.size === 0) this.#stop();
    return true;
  }

  /** Settles as `work` does, or on timeout rejects with the error that `failure` returns. */
  watch<T>(
    work: Promise<T>,
    failure = (timeout: number): Error => new TimedOut(timeout),
  ): Promise<T> {
    return new Promise((resolve, reject) => {
      const call = { dueAt: 0, timedOut: (timeout: number) => reject(failure(timeout)) };
      this.add(call);
      work.finally(() => this.delete(call)).then(resolve, reject);
    });
  }

  /** Forgets every call. */
  clear(): void {
    this.#calls.clear();
    this.#stop();
  }

  #stop(): void {
    this.#stopTimer?.();
    this.#stopTimer = undefined;
  }

  #lookIn(delay: number, now: number): void {
    this.#stopTimer = startTimer(() => this.#look(now + delay), delay, this.kind);
  }

  #look(plannedAt: number): void {
    const [now, timeout] = [Date.now(), this.timeout()];
    const stall = now - plannedAt >= LATE ? now - plannedAt + LATE : 0;
    const overdue: Watched[] = [];
    let delay = Math.ceil(timeout / LOOKS);
    for (const call of this.#calls) {
      call.dueAt = Math.min(call.dueAt + stall, now + timeout);
      if (call.dueAt > now) delay = Math.min(delay, call.dueAt - now);
      else overdue.push(call);
    }
    for (const call of overdue) this.#calls.delete(call);
    this.#stopTimer = undefined;
    if (this.#calls.size > 0) this.#lookIn(delay, now);
    for (const call of overdue) call.timedOut(timeout);
  }
}
