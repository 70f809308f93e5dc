import { ignore } from '../util/promises';
import { runInContext } from './async-context';
import { globals } from './host';
import { isOutsideRequest } from './workers';

/** `setTimeout` fires immediately if its delay is longer than this. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** Used while a test has stubbed `setTimeout`, since a timer that is lost never comes back. */
const { setTimeout: originalSetTimeout, clearTimeout: originalClearTimeout } = globalThis;

/** An `awaited` timer keeps the process alive. A `background` one lets it exit. */
export type TimerKind = 'awaited' | 'background';

/**
 * Starts a timer and returns its cancel function. It runs in an empty async context, since it may
 * serve other requests than the one starting it.
 */
export function startTimer(
  callback: () => unknown,
  delay: number,
  kind: TimerKind = 'background',
): () => void {
  if (isOutsideRequest()) return ignore;
  const wait = Math.min(Math.max(delay, 0), LONGEST_DELAY);
  // Capture the matching `clearTimeout`: fake timers may be installed or removed before the cancel.
  let clear = clearTimeout;
  let timer = trySetting(setTimeout, callback, wait);
  if (timer === undefined) {
    timer = trySetting(originalSetTimeout, callback, wait);
    clear = originalClearTimeout;
  }
  // Browsers' timers are plain numbers.
  const handle = timer as Partial<NodeJS.Timeout> | undefined;
  if (kind === 'background') handle?.unref?.();
  return () => {
    // Ref it first, or Node keeps an empty timer list for this delay until the delay has passed.
    handle?.ref?.();
    clear(timer);
  };
}

/**
 * Returns `undefined` if a test has stubbed `set`, to return nothing or to call back at once. Such a
 * call is ignored: a callback often starts the next timer, and would recurse without end.
 */
function trySetting(set: typeof setTimeout, callback: () => unknown, delay: number) {
  let state = 'setting' as 'setting' | 'set' | 'stubbed';
  const fire = () => (state === 'set' ? callback() : (state = 'stubbed'));
  const timer = runInContext(() => set(fire, delay));
  if (state === 'stubbed' || !timer) return undefined;
  state = 'set';
  return timer;
}

/** Settles as `work` does. If that takes longer than `delay`, settles with `onLate` instead. */
export function withDeadline<T, R>(
  work: T,
  delay: number,
  onLate: () => R,
  kind: TimerKind = 'awaited',
) {
  let cancel = ignore;
  const late = new Promise<void>((resolve) => (cancel = startTimer(resolve, delay, kind)));
  return Promise.race([work, late.then(onLate)]).finally(cancel);
}

export function sleep(delay: number): Promise<void> {
  return new Promise((resolve) => startTimer(resolve, delay, 'awaited'));
}

/** Calls back once the event loop has had a turn. Returns a cancel function. */
export function atNextTurn(callback: () => void): () => void {
  if (!globals.setImmediate) return startTimer(callback, 0, 'awaited');
  const immediate = setImmediate(callback);
  return () => clearImmediate(immediate);
}
