import { runInContext } from '../async-context';
import { ignore } from '../awaitable';
import { IS_WORKERS } from '../workers';

/** `setTimeout` fires immediately if its delay is longer than this. */
const LONGEST_DELAY = 2 ** 31 - 1;

/**
 * Starts a timer and returns its cancel function. It keeps the process alive only if `isAwaited`.
 * It runs in an empty async context, since it may serve other requests than the one starting it.
 */
export function startTimer(callback: () => void, delay: number, isAwaited?: boolean): () => void {
  if (IS_WORKERS && !Date.now()) return ignore;
  const timer = runInContext(() =>
    setTimeout(callback, Math.min(Math.max(delay, 0), LONGEST_DELAY)),
  );
  // Browsers' timers are plain numbers.
  const handle = timer as Partial<NodeJS.Timeout>;
  if (!isAwaited) handle.unref?.();
  // Capture the matching `clearTimeout`: fake timers may be installed or removed before the cancel.
  const clear = clearTimeout;
  return () => {
    // Ref it first, or Node keeps an empty timer list for this delay until the delay has passed.
    handle.ref?.();
    clear(timer);
  };
}

/** Settles as `work` does. If that takes longer than `delay`, settles with `onLate` instead. */
export function withDeadline<T, R>(work: T, delay: number, onLate: () => R, isAwaited: boolean) {
  let cancel: () => void;
  const late = new Promise<void>((resolve) => (cancel = startTimer(resolve, delay, isAwaited)));
  return Promise.race([work, late.then(onLate)]).finally(cancel!);
}
