import { keyStateAtHand } from '../cache/key-state';
import type { EntryOptions } from '../cache/options';
import { arrivalOf } from '../hydration/deliveries';
import type { Hydration } from '../hydration/hydration';
import { ignore } from '../util/promises';
import { toEntryOptions, type AnyCache, type LoadOptions } from './loading';
import { IDLE, UNREAD, type Observer, type State } from './observer';
import { observe, observerOf, withLatestSource, type Client } from './registry';

/** What a hook with a `null` key has in place of a store. */
export const NO_KEY: ReturnType<typeof createStore> = {
  getState: () => IDLE,
  hydrate: () => IDLE,
  subscribe: () => ignore,
  setOptions: () => undefined,
  refetch: async () => undefined,
  revalidate: ignore,
  set: async () => false,
  update: async () => undefined,
};

/**
 * Connects one component to one key, for `useSyncExternalStore`. Creating it has no side effects.
 * It keeps this key's own options, so a source meant for the next key never loads this one.
 */
export function createStore(
  cache: AnyCache,
  key: string,
  options: LoadOptions | undefined,
  hydration: Hydration | undefined,
) {
  const preview = createPreview(cache, key, hydration);
  let client: Client | undefined;

  function subscribe(onChange: () => void) {
    client = { options: () => options, preview: preview.current, onChange, isMounted: true };
    return observe(cache, key, client);
  }

  async function refetch(): Promise<void> {
    const own = options?.sourceFn && withLatestSource(cache, key, options, client);
    return observerOf(cache, key)?.refetch(own);
  }

  function set(value: unknown, overrides?: EntryOptions): Promise<boolean> {
    const merged = { ...withLatestSource(cache, key, options), ...overrides };
    return cache.set({ ...toEntryOptions(cache, merged), key, value });
  }

  return {
    getState: () => preview.until(observerOf(cache, key)),
    hydrate: preview.showSent,
    subscribe,
    setOptions: (latest: LoadOptions | undefined) => void (options = latest),
    refetch,
    revalidate: () => observerOf(cache, key)?.revalidate(),
    set,
    update: (change: Change) => update(cache, key, change, set),
  };
}

type Change = (value: unknown) => unknown;
type Setter = (value: unknown) => Promise<unknown>;

/** Queues updates per key, since one that creates the entry takes two calls and is not atomic. */
const queues = new WeakMap<AnyCache, Map<string, Promise<unknown>>>();

/** Like `cache.update`, but creates a missing entry with `set`, for the hook's tags and source. */
function update(cache: AnyCache, key: string, change: Change, set: Setter) {
  const queue = queues.get(cache) ?? new Map<string, Promise<unknown>>();
  const run = () => changeOrCreate(cache, key, change, set);
  // A server's value may be on the screen before it is in the cache.
  const result = (queue.get(key) ?? arrivalOf(cache, key))?.then(run, run) ?? run();
  queues.set(cache, queue.set(key, result));
  return result.finally(() => queue.get(key) === result && queue.delete(key));
}

async function changeOrCreate(cache: AnyCache, key: string, change: Change, set: Setter) {
  let created = undefined as Promise<unknown> | undefined;
  const create = async () => {
    const value = await change(undefined);
    if (value !== undefined) await set(value);
    return value;
  };
  const changed = await cache.update<unknown>(key, (value) =>
    value === undefined ? void (created = create()).catch(ignore) : change(value),
  );
  return created ?? changed;
}

/** What a component shows for its key until the key's observer has a state. */
function createPreview(cache: AnyCache, key: string, hydration: Hydration | undefined) {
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
