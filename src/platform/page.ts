// The page that a browser shows. On other hosts none of these events ever fires.
import { globals } from './host';
import { watchProcess, type Saver } from './process-exit';

type Callback = () => unknown;
type Unsubscribe = () => void;
type Listen = (callback: Callback) => Unsubscribe;

export const hasDocument = () => typeof globals.document === 'object';

/** A server has no `window`. React Native has one, though it has no `document`. */
export const isServer = () => globals.window === undefined;

/** Calls back when the page's timers may have been paused. */
export function onWake(callback: Callback): Unsubscribe {
  return both(
    listen(globals.document, 'visibilitychange', callback),
    listen(globals.window, 'focus', callback),
  );
}

/** Calls back when the page is hidden or closed. It may never run again. */
export function onHide(callback: Callback): Unsubscribe {
  const { document } = globals;
  return both(
    listen(document, 'visibilitychange', () => document?.hidden && callback()),
    listen(document?.defaultView, 'pagehide', callback),
  );
}

export function onClose(callback: Callback): Unsubscribe {
  return listen(globals, 'pagehide', callback);
}

/** Calls back when the user comes back to the page. */
export const onFocus = /* @__PURE__ */ shared((callback) =>
  onWake(() => globals.document?.visibilityState !== 'hidden' && callback()),
);

export const onReconnect = /* @__PURE__ */ shared((callback) =>
  listen(globals.window, 'online', callback),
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

function both(stopOne: Unsubscribe, stopOther: Unsubscribe): Unsubscribe {
  return () => {
    stopOne();
    stopOther();
  };
}

/** React Native's `window` has no events. */
function listen(target: Partial<EventTarget> | null | undefined, type: string, callback: Callback) {
  const listener = () => void callback();
  target?.addEventListener?.(type, listener);
  return () => target?.removeEventListener?.(type, listener);
}

/** Saves when the page or process may be about to end. Returns a function that stops watching. */
export function watchExit(saver: Saver): () => void {
  const stopWatchingProcess = watchProcess(saver);
  const stopWatchingPage = onHide(() => saver.save());
  return () => {
    stopWatchingProcess?.();
    stopWatchingPage();
  };
}
