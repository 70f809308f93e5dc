import type { EntryOptions } from '../cache/options';
import { arrivalOf } from '../hydration/deliveries';
import type { Hydration } from '../hydration/hydration';
import { ignore } from '../util/awaitable';
import { toEntryOptions, type AnyCache, type LoadOptions } from './loading';
import { IDLE } from './observer';
import { createPreview } from './preview';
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
