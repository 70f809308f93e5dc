import { ignore } from '../util/awaitable';
import { arrivalOf } from './at-once';
import type { AnyCache } from './loading';

export type Change = (value: unknown) => unknown;
type Store = (value: unknown) => Promise<unknown>;

/** Queues updates per key, since one that creates the entry takes two calls and is not atomic. */
const queues = new WeakMap<AnyCache, Map<string, Promise<unknown>>>();

/**
 * Like `cache.update`, but creates a missing entry with `store`, to get the hook's tags and source.
 */
export function update(cache: AnyCache, key: string, change: Change, store: Store) {
  const queue = queues.get(cache) ?? new Map<string, Promise<unknown>>();
  const run = () => changeOrCreate(cache, key, change, store);
  // A server's value may be on the screen before it is in the cache.
  const result = (queue.get(key) ?? arrivalOf(cache, key))?.then(run, run) ?? run();
  queues.set(cache, queue.set(key, result));
  return result.finally(() => queue.get(key) === result && queue.delete(key));
}

async function changeOrCreate(cache: AnyCache, key: string, change: Change, store: Store) {
  let created = undefined as Promise<unknown> | undefined;
  const create = async () => {
    const value = await change(undefined);
    if (value !== undefined) await store(value);
    return value;
  };
  const changed = await cache.update<unknown>(key, (value) =>
    value === undefined ? void (created = create()).catch(ignore) : change(value),
  );
  return created ?? changed;
}
