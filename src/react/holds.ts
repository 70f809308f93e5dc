import { ignore } from '../awaitable';
import { startTimer } from '../time/timer';
import type { AnyCache, LoadOptions } from './loading';
import { observe, observerOf } from './registry';

/** How long React has to render again once its last wait is over. */
const GRACE = 1000;
/** On a cache that always has a render waiting, as a server's may, an answer is held this long. */
const LONGEST_HOLD = 60_000;

/**
 * Observes a key on behalf of a suspended render. React never says that it has given one up, so
 * unless the render commits, its hold ends by the clock.
 */
interface Hold {
  options: LoadOptions | undefined;
  /** Absent once there is an answer. */
  answer?: Promise<void>;
  isPastGrace?: boolean;
  release: () => void;
}

const holdsByCache = new WeakMap<AnyCache, Map<string, Hold>>();

/** Resolves when the key's observer has an answer, and keeps that for the render that follows. */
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
          if (!hold.answer || observerOf(cache, key)!.state.isLoading) return;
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

/** A component has committed, and observes the key itself. */
export function releaseHold(cache: AnyCache, key: string): void {
  holdsByCache.get(cache)?.get(key)?.release();
}

function endInTime(holds: Map<string, Hold>, key: string, hold: Hold, stop: () => void): void {
  // A render may wait for several keys in turn, and needs all their answers at the end.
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
