import type { Unsubscribe } from '../cache/cache';

type Callback = () => unknown;
type Listen = (callback: Callback) => Unsubscribe;

/** Calls back when the user comes back to the page. */
export const onFocus = /* @__PURE__ */ shared((callback) => {
  const ifVisible = () => globalThis.document?.visibilityState !== 'hidden' && callback();
  const removers = [
    listen(globalThis.window, 'focus', ifVisible),
    listen(globalThis.document, 'visibilitychange', ifVisible),
  ];
  return () => removers.forEach((remove) => remove());
});

export const onReconnect = /* @__PURE__ */ shared((callback) =>
  listen(globalThis.window, 'online', callback),
);

/** Shares one DOM listener among all hooks, since adding a listener scans all the existing ones. */
function shared(start: Listen): Listen {
  const callbacks = new Set<Callback>();
  let stop: Unsubscribe;
  return (callback) => {
    if (callbacks.size === 0) stop = start(() => [...callbacks].forEach((one) => one()));
    callbacks.add(callback);
    return () => void (callbacks.delete(callback) && callbacks.size === 0 && stop());
  };
}

/** Not every renderer has a DOM: React Native has a `window` with no events, and no `document`. */
function listen(target: Partial<EventTarget> | undefined, type: string, callback: Callback) {
  const listener = () => void callback();
  target?.addEventListener?.(type, listener);
  return () => target?.removeEventListener?.(type, listener);
}
