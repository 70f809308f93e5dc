import { runInContext } from '../async-context';
import { ignore } from '../awaitable';
import { IS_WORKERS } from '../workers';

/** `setTimeout` fires at once past this. */
const LONGEST_DELAY = 2 ** 31 - 1;

/**
 * Returns the timer's cancel function. Only a timer that a caller awaits keeps a process alive.
 * It runs in no async context, since it may serve other requests than the one that starts it.
 */
export function startTimer(callback: () => void, delay: number, isAwaited?: boolean): () => void {
  if (IS_WORKERS && !Date.now()) return ignore;
  const timer = runInContext(() =>
    setTimeout(callback, Math.min(Math.max(delay, 0), LONGEST_DELAY)),
  );
  // Browsers' timers are plain numbers.
  const handle = timer as Partial<NodeJS.Timeout>;
  if (!isAwaited) handle.unref?.();
  // Fake timers may come or go before the cancel, and only clear their own.
  const clear = clearTimeout;
  return () => {
    // Node keeps an empty list for an unreferenced timer's delay, until that has passed.
    handle.ref?.();
    clear(timer);
  };
}

/** Settles as `work` does, or if that takes longer than `delay`, as `onLate` returns or throws. */
export function withDeadline<T, R>(work: T, delay: number, onLate: () => R, isAwaited: boolean) {
  let cancel: () => void;
  const late = new Promise<void>((resolve) => (cancel = startTimer(resolve, delay, isAwaited)));
  return Promise.race([work, late.then(onLate)]).finally(cancel!);
}
