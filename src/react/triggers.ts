import type { Unsubscribe } from '../cache/cache';

/** Calls back when the user comes back to the page. */
export function onFocus(callback: () => unknown): Unsubscribe {
  const ifVisible = () => globalThis.document?.visibilityState !== 'hidden' && callback();
  const removers = [
    listen(globalThis.window, 'focus', ifVisible),
    listen(globalThis.document, 'visibilitychange', ifVisible),
  ];
  return () => removers.forEach((remove) => remove());
}

export function onReconnect(callback: () => unknown): Unsubscribe {
  return listen(globalThis.window, 'online', callback);
}

/** Not every renderer has a DOM: React Native has a `window` with no events, and no `document`. */
function listen(target: Partial<EventTarget> | undefined, type: string, callback: () => unknown) {
  const listener = () => void callback();
  target?.addEventListener?.(type, listener);
  return () => target?.removeEventListener?.(type, listener);
}
