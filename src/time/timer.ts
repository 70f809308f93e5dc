/** `setTimeout` fires at once past this. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** Starts a timer that does not keep a process alive, and returns its cancel function. */
export function startTimer(callback: () => void, delay: number): () => void {
  const timer = setTimeout(callback, Math.min(Math.max(delay, 0), LONGEST_DELAY));
  // Browsers' timers are plain numbers.
  (timer as Partial<NodeJS.Timeout>).unref?.();
  // Fake timers may come or go before the cancel, and only clear their own.
  const clear = clearTimeout;
  return () => clear(timer);
}
