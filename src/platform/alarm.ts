import { onWake } from './page';
import { startTimer } from './timer';

/** Timers pause while a machine sleeps, so a punctual alarm checks the clock this often. */
const LOOK_INTERVAL = 60_000;
/**
 * Those checks start only this long before the alarm is due, so that a test with fake timers can
 * skip years without firing one per minute.
 */
const LOOK_AHEAD = 32 * 86_400_000;

export interface Sleeper {
  /** May be called early, or after a jump in the clock. */
  ring(): void;
}

/** The guarantees that an alarm gives. */
export interface Duty {
  /** Ringing has visible effects, so the alarm keeps its owner from being garbage-collected. */
  readonly isObserved: boolean;
  /** It rings within a minute of its time, even if the clock has jumped. */
  readonly isPunctual: boolean;
}

const orphans =
  typeof FinalizationRegistry === 'function'
    ? /* @__PURE__ */ new FinalizationRegistry<Alarm>((alarm) => alarm.clear())
    : undefined;

/** A timer that can hold its owner weakly, and cancels itself once the owner is collected. */
export class Alarm {
  readonly #weakOwner: WeakRef<Sleeper> | undefined;
  #owner: Sleeper | undefined;
  #stopTimer: (() => void) | undefined;
  #stopFollowingPage: (() => void) | undefined;
  readonly #ring = () => (this.#owner ?? this.#weakOwner?.deref())?.ring();

  constructor(owner: Sleeper) {
    this.#weakOwner = orphans && new WeakRef(owner);
    orphans?.register(owner, this);
  }

  set(owner: Sleeper, delay: number, { isObserved, isPunctual }: Duty): void {
    this.#stopTimer?.();
    this.#stopFollowingPage ??= onWake(this.#ring);
    this.#owner = isObserved || !orphans ? owner : undefined;
    const longest = isPunctual ? Math.max(delay - LOOK_AHEAD, LOOK_INTERVAL) : delay;
    this.#stopTimer = startTimer(this.#ring, Math.min(delay, longest));
  }

  clear(): void {
    this.#stopTimer?.();
    this.#stopFollowingPage?.();
    this.#stopTimer = this.#stopFollowingPage = this.#owner = undefined;
  }
}
