import type { EntryOptions } from '../cache/options';
import type { AnyCache, LoadOptions } from './loading';
import { UNREAD, type State } from './observer';
import { observe, observerOf, withLatestSource } from './registry';

/**
 * One component's link to one key, in the shape of an external store. Making it has no effect, and
 * its options are this key's alone, so a source written for the next key never fills this one.
 */
export function createStore(cache: AnyCache, key: string, options: LoadOptions | undefined) {
  /** What hydration showed, which stays until the cache has something to say. */
  let hydrated: State | undefined;

  const getState = (): State => {
    const state = observerOf(cache, key)?.state ?? UNREAD;
    return state === UNREAD ? (hydrated ?? state) : state;
  };

  return {
    getState,
    hydrate: (data: unknown): State => (hydrated ??= { ...UNREAD, data, isLoading: false }),
    subscribe: (onChange: () => void) => observe(cache, key, { options: () => options, onChange }),
    setOptions: (latest: LoadOptions | undefined) => void (options = latest),
    refetch: async () => observerOf(cache, key)?.refetch(),
    set: (value: unknown, overrides?: EntryOptions) =>
      cache.set({ ...withLatestSource(cache, key, options), ...overrides, key, value }),
  };
}
