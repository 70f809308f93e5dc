import { startTimer } from '../platform/timer';
import { ignore } from '../util/promises';
import type { AnyCache, LoadOptions } from './loading';
import { observe, observerOf } from './registry';

/** How long React has to render again after its last suspended key has resolved. */
const GRACE = 1000;
/** The longest that a result is held, for a cache that is never idle, as on a busy server. */
const LONGEST_HOLD = 60_000;

/**
 * Observes a key on behalf of a suspended render. React does not tell us when it abandons a render,
 * so a hold that is not released by a commit ends on a timer.
 */
interface Hold {
  options: LoadOptions | undefined;
  /** The promise that the render suspends on. Cleared once the observer has a result. */
  answer?: Promise<void>;
  isPastGrace?: boolean;
  release: () => void;
}

const holdsByCache = new WeakMap<AnyCache, Map<string, Hold>>();

/** Resolves when the key's observer has a result, and holds that for the render that follows. */
export function waitFor(cache: AnyCache, key: string, options?: LoadOptions): Promise<void> {
  const holds = holdsByCache.get(cache) ?? new Map<string, Hold>();
  const previous = holds.get(key);
  if (previous?.answer) {
    if (options?.sourceFn) previous.options = options;
    return previous.answer;
  }

  const hold: Hold = { options, release: ignore };
  holdsByCache.set(cache, holds.set(key, hold));
  // A render must not update other components, so the load starts just after it.
  return (hold.answer = Promise.resolve().then(
    () =>
      new Promise<void>((resolve) => {
        const onChange = () => {
          if (!hold.answer || observerOf(cache, key)?.state.isLoading) return;
          hold.answer = undefined;
          endInTime(holds, key, hold, () => stop());
          resolve();
        };
        const stop = observe(cache, key, { options: () => hold.options, onChange });
        previous?.release();
        onChange();
      }),
  ));
}

/** Call when a component has committed, and so observes the key itself. */
export function releaseHold(cache: AnyCache, key: string): void {
  holdsByCache.get(cache)?.get(key)?.release();
}

function endInTime(holds: Map<string, Hold>, key: string, hold: Hold, stop: () => void): void {
  // Release holds together: a render may suspend on several keys in turn, and needs them all.
  const releaseAllIfIdle = () => {
    for (const other of holds.values()) if (!other.isPastGrace) return;
    for (const other of holds.values()) other.release();
  };
  const cancelLongest = startTimer(() => hold.release(), LONGEST_HOLD);
  startTimer(() => {
    hold.isPastGrace = true;
    releaseAllIfIdle();
  }, GRACE);

  hold.release = () => {
    cancelLongest();
    if (holds.get(key) === hold) holds.delete(key);
    stop();
  };
}
