import { keyStateAtHand } from '../cache/key-state';
import type { Hydration } from '../hydration/hydration';
import type { AnyCache } from './loading';
import { IDLE, UNREAD, type Observer, type State } from './observer';

/** What a component shows for its key until the key's observer has a state. */
export function createPreview(cache: AnyCache, key: string, hydration: Hydration | undefined) {
  /** Reused while its origin is the same, since React re-renders unless it gets the same object. */
  let last: { state: State; origin: unknown } | undefined;
  /** A server's value, which stays on the screen until the cache has answered. */
  let sent: State | undefined;

  /** `origin` is the value as stored, or as a server sent it. */
  function show(origin: unknown, decode = () => origin): State {
    if (!last || !Object.is(last.origin, origin))
      last = { state: { ...IDLE, data: decode() }, origin };
    return last.state;
  }

  const showSent = (value: unknown) => (sent = show(value));

  /** The value that the cache holds or is about to, if that can be known without waiting. */
  function current(): State | undefined {
    const held = keyStateAtHand(cache, key);
    const upcoming = hydration?.upcoming(key, held.entry);
    if (upcoming) return showSent(upcoming.value);
    return held.status === 'fresh' ? show(held.entry.value, held.decode) : undefined;
  }

  /** Switches to the observer's state. Keeps ours if it has the same data, to avoid a re-render. */
  function until(observer: Observer | undefined): State {
    if (!observer || observer.state === UNREAD) return current() ?? sent ?? UNREAD;
    const { state, firstState } = observer;
    if (state === firstState && last && Object.is(last.state.data, state.data)) return last.state;
    last = sent = undefined;
    return state;
  }

  return { showSent, current, until };
}
