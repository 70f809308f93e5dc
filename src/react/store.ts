import { ignore } from '../awaitable';
import type { EntryOptions } from '../cache/options';
import { toEntryOptions, type AnyCache, type LoadOptions } from './loading';
import { UNREAD, type State } from './observer';
import { observe, observerOf, withLatestSource } from './registry';
import { update, type Change } from './update';

const IDLE: State = { ...UNREAD, isLoading: false };

/** What a hook with a `null` key has in place of a store. */
export const NO_KEY: ReturnType<typeof createStore> = {
  getState: () => IDLE,
  hydrate: () => IDLE,
  subscribe: () => ignore,
  setOptions: () => undefined,
  refetch: async () => undefined,
  set: async () => false,
  update: async () => undefined,
};

/**
 * One component's link to one key, in the shape of an external store. Making it has no effect, and
 * its options are this key's alone, so a source written for the next key never fills this one.
 */
export function createStore(cache: AnyCache, key: string, options: LoadOptions | undefined) {
  /** What a server sent, which stays until the cache has something to say. */
  let hydrated: State | undefined;

  const hydrate = (data: unknown): State => (hydrated ??= { ...IDLE, data });

  function getState(): State {
    const state = observerOf(cache, key)?.state ?? UNREAD;
    return state === UNREAD ? (hydrated ?? state) : state;
  }

  function set(value: unknown, overrides?: EntryOptions): Promise<boolean> {
    const merged = { ...withLatestSource(cache, key, options), ...overrides };
    return cache.set({ ...toEntryOptions(merged), key, value });
  }

  return {
    getState,
    hydrate,
    subscribe: (onChange: () => void) =>
      observe(cache, key, { options: () => options, onChange, isMounted: true }),
    setOptions: (latest: LoadOptions | undefined) => void (options = latest),
    refetch: async () => observerOf(cache, key)?.refetch(),
    set,
    update: (change: Change) => update(cache, key, change, set),
  };
}
