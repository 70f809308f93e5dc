import type { EntryOptions } from '../cache/options';
import type { Hydration } from '../hydration/hydration';
import { ignore } from '../util/awaitable';
import { toEntryOptions, type AnyCache, type LoadOptions } from './loading';
import { Preview } from './preview';
import { observe, observerOf, withLatestSource, type Client } from './registry';
import { IDLE, UNREAD, type State } from './state';
import { update, type Change } from './update';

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
  const preview = new Preview(cache, key, hydration);
  let client: Client | undefined;

  function getState(): State {
    const observer = observerOf(cache, key);
    if (!observer || observer.state === UNREAD) return preview.current() ?? preview.sent ?? UNREAD;
    return preview.handOver(observer.state, observer.state === observer.firstState);
  }

  function subscribe(onChange: () => void) {
    client = {
      options: () => options,
      preview: () => preview.current(),
      onChange,
      isMounted: true,
    };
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
    getState,
    hydrate: (value: unknown) => preview.showSent(value),
    subscribe,
    setOptions: (latest: LoadOptions | undefined) => void (options = latest),
    refetch,
    revalidate: () => observerOf(cache, key)?.revalidate(),
    set,
    update: (change: Change) => update(cache, key, change, set),
  };
}
