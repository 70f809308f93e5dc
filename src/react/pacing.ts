// Limits how often an observer loads again: after a failure, and after an eviction.
import { startTimer, type TimerKind } from '../platform/timer';
import { retryDelay } from '../util/time';

/** Retries one key's failed loads, with exponential backoff. */
export class Retries {
  /** The key's last known TTL, which caps the delay. */
  ttl = Infinity;
  #count = 0;
  #stopTimer: (() => void) | undefined;

  get isWaiting(): boolean {
    return !!this.#stopTimer;
  }

  /** Returns whether a retry is pending. A failure that is reported twice counts once. */
  schedule(attempt: () => void, limit: number, kind: TimerKind): boolean {
    if (this.#stopTimer) return true;
    if (this.#count >= limit) return false;
    const run = () => {
      this.#stopTimer = undefined;
      attempt();
    };
    this.#stopTimer = startTimer(run, retryDelay(this.#count++, this.ttl), kind);
    return true;
  }

  reset(): void {
    this.#count = 0;
    this.#stopTimer = void this.#stopTimer?.();
  }
}

/**
 * Stops reload loops. If a cache is too small for what is on screen, each reload evicts a key whose
 * reload evicts the next. We call a period of unbroken reload work a spell, and allow each observer
 * only a few reloads per spell. All caches share one spell, since no public API tells which views
 * share a size limit.
 */
const RELOADS_PER_SPELL = 2;

/** The observers that are handling a change, each with its unfinished tasks. */
const busy = new Map<object, Set<Promise<void>>>();
let reloads = new WeakMap<object, number>();

export async function withinSpell(observer: object, task: Promise<void>): Promise<void> {
  const tasks = busy.get(observer) ?? new Set();
  busy.set(observer, tasks.add(task));
  try {
    await task;
  } finally {
    tasks.delete(task);
    if (busy.get(observer)?.size === 0) leaveSpell(observer);
  }
}

export function leaveSpell(observer: object): void {
  busy.delete(observer);
  if (busy.size === 0) reloads = new WeakMap();
}

/** Counts a reload, and returns whether it is one too many. */
export function isChurning(observer: object): boolean {
  const count = (reloads.get(observer) ?? 0) + 1;
  reloads.set(observer, count);
  return count > RELOADS_PER_SPELL;
}
