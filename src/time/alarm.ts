import { startTimer } from './timer';

/** Timers stand still while a machine sleeps, so a punctual alarm looks at the clock this often. */
const LOOK_INTERVAL = 60_000;
/** It starts to look this long before its time, so that fake timers run through years at once. */
const LOOK_AHEAD = 32 * 86_400_000;

export interface Sleeper {
  /** May be called early, or after a jump in the clock. */
  ring(): void;
}

/** What an alarm owes its owner. */
export interface Duty {
  /** Someone would notice if it never rang, so it keeps its owner from being collected. */
  readonly isObserved: boolean;
  /** It rings within a minute of its time, even if the clock has jumped. */
  readonly isPunctual: boolean;
}

const orphans =
  typeof FinalizationRegistry === 'function'
    ? /* @__PURE__ */ new FinalizationRegistry<Alarm>((alarm) => alarm.clear())
    : undefined;

/** A timer that lets an owner which nothing else refers to be collected, and then goes too. */
export class Alarm {
  readonly #weakOwner: WeakRef<Sleeper> | undefined;
  #owner: Sleeper | undefined;
  #stopTimer: (() => void) | undefined;
  readonly #ring = () => (this.#owner ?? this.#weakOwner!.deref())?.ring();

  constructor(owner: Sleeper) {
    this.#weakOwner = orphans && new WeakRef(owner);
    orphans?.register(owner, this);
  }

  set(owner: Sleeper, delay: number, { isObserved, isPunctual }: Duty): void {
    if (this.#stopTimer) this.#stopTimer();
    else this.#followPage('addEventListener');
    this.#owner = isObserved || !orphans ? owner : undefined;
    const longest = isPunctual ? Math.max(delay - LOOK_AHEAD, LOOK_INTERVAL) : delay;
    this.#stopTimer = startTimer(this.#ring, Math.min(delay, longest));
  }

  clear(): void {
    if (!this.#stopTimer) return;
    this.#stopTimer();
    this.#followPage('removeEventListener');
    this.#stopTimer = this.#owner = undefined;
  }

  /** A page that comes back into view may have been asleep. */
  #followPage(change: 'addEventListener' | 'removeEventListener'): void {
    const { document, window } = globalThis as Partial<typeof globalThis>;
    document?.[change]?.('visibilitychange', this.#ring);
    window?.[change]?.('focus', this.#ring);
  }
}
