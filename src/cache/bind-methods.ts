import { keyOf } from '../encoding/key-of';
import type { Getter } from '../entries/entry';
import { ABSENT } from '../entries/memory';
import type { Listener } from '../events/event-bus';
import type { EVENT } from '../events/events';
import type { KeySelector } from '../patterns/pattern';
import { MAX_KEY_LENGTH } from '../util/arguments';
import type { Loose } from '../util/loose';
import { checkNotAborted, ignore, resolved, unlessAborted, type Awaitable } from '../util/promises';
import { forEachKey, getOrSetMany, setMany } from './batches';
import type { CacheView, Listing } from './cache';
import { copyArguments, type Reusable } from './copies';
import { findKeys } from './find-keys';
import { entries, inspect, iterate, keys, peek, size, values } from './inspection';
import { SCOPE } from './internals';
import { clearEventListeners, on, subscribe } from './listeners';
import { getOrSet } from './read-through';
import { findHit, get, getKey, has, hasKey, isDependencyOf } from './reads';
import { expireByTag, flush, invalidateByDependency, invalidateByTag, remove } from './removals';
import type { Scope } from './scope';
import { wrap } from './wrap';
import { expire, getTtl, persist, refetch, set, touch } from './writes';
import * as atomics from './atomics';

/** The methods that a cache and its namespaces share. */
export function bindView(scope: Scope): CacheView {
  const { core } = scope;
  /** Binds an operation to the scope. The caller names the result's type, so `unknown` fits any. */
  const method = <A extends unknown[], R>(
    operation: (scope: Scope, ...args: A) => Awaitable<R>,
    reusable?: Reusable,
  ) => {
    const run = (args: A) =>
      core.whenReady(() => operation(scope, ...args)) as Promise<unknown extends R ? Loose : R>;
    const runLater = async (args: A, reusable: Reusable) => run(copyArguments(args, reusable));
    return (...args: A) => (reusable && core.isHeld ? runLater(args, reusable) : run(args));
  };
  const listing =
    <T>(operation: (scope: Scope, pattern?: KeySelector) => Promise<T[]>) =>
    (pattern?: KeySelector): Listing<T> => {
      const items = core.whenReady(() => operation(scope, pattern));
      return Object.assign(items, {
        async *[Symbol.asyncIterator]() {
          yield* await items;
        },
      });
    };
  const onAny = (event: EVENT) => (handler: Listener['handler']) => on(scope, event, handler);
  const onKey = (event: EVENT) => (key: KeySelector, handler: Listener['handler']) => {
    // Checked here, because to `on` a missing key means every key.
    scope.select(key);
    return on(scope, event, handler, { key });
  };
  const setLater = method(set, { options: 0 });
  /** Like `method`, but the signal can also abort the wait for a snapshot to load. */
  const abortable =
    <O extends { signal?: AbortSignal }>(
      operation: (scope: Scope, options: O) => Promise<unknown>,
    ) =>
    async (options: O): Promise<unknown> => {
      checkNotAborted(options?.signal);
      return unlessAborted<unknown>(method(operation, { options: 0 })(options), options?.signal);
    };
  const getOrSetLater = abortable(getOrSet);

  const view: CacheView = {
    // Hot methods bypass `method`: its call site is shared, so V8 never inlines the operation.
    set: async (options) => (core.isDirect ? set(scope, options) : setLater(options)),
    get: createGetter(scope, method(get)),
    getOrSet: (options) =>
      (core.isDirect ? getOrSet(scope, options) : getOrSetLater(options)) as never,
    has: method(has),
    delete: method(remove),
    refetch(key, options) {
      const result = method(refetch, { options: 1 })(key, options);
      // Avoid an unhandled rejection: retry handlers call this without awaiting it, and learn of
      // failures from REFETCH_FAILURE.
      result.catch(ignore);
      return result;
    },
    invalidateByTag: method(invalidateByTag, { tags: 0, options: 1 }),
    expireByTag: method(expireByTag, { tags: 0 }),
    invalidateByDependency: method(invalidateByDependency),
    isDependencyOf: method(isDependencyOf),
    flush: method(flush),

    getMany: method(forEachKey<Loose>(getKey), { items: 0 }),
    hasMany: method(forEachKey(hasKey), { items: 0 }),
    setMany: method(setMany, { items: 0 }),
    deleteMany: method(
      forEachKey(({ pipeline }, key) => pipeline.delete(key)),
      { items: 0 },
    ),
    getOrSetMany: abortable(getOrSetMany) as CacheView['getOrSetMany'],
    wrap: (fn, options) => wrap(scope, fn, options),

    getTtl: method(getTtl),
    expire: method(expire),
    persist: method(persist),
    touch: method(touch),

    incr: method(atomics.incr, { options: 2 }),
    decr: method(atomics.decr, { options: 2 }),
    pull: method(atomics.pull),
    update: method(atomics.update, { options: 2 }),
    push: method(atomics.push),
    getPath: method(atomics.getPath),
    setPath: method(atomics.setPath, { options: 3 }),
    incrPath: method(atomics.incrPath, { options: 3 }),
    pushPath: method(atomics.pushPath),
    deletePath: method(atomics.deletePath),

    size: method(size),
    keys: listing(keys),
    entries: listing<[string, Loose]>(entries),
    values: listing<Loose>(values),
    [Symbol.asyncIterator]: () => iterate(scope),
    peek: method(peek),
    inspect: method(inspect),
    findKeys: method(findKeys, { options: 0 }),

    namespace: (name) => bindView(scope.child(name)),
    createTypedCache: () => view as never,
    keyOf,

    on: (event, handler, options) => on(scope, event, handler, options),
    subscribe: (key, handler) => subscribe(scope, key, handler),
    onExpiry: onAny('expire'),
    onKeyExpiry: onKey('expire'),
    onRefetch: onAny('refetch'),
    onKeyRefetch: onKey('refetch'),
    onRefetchFailure: onAny('refetch_failure'),
    onKeyRefetchFailure: onKey('refetch_failure'),
    onTagInvalidation: onAny('tag_invalidation'),
    onKeyTagInvalidation: onKey('tag_invalidation'),
    onDependencyInvalidation: onAny('dependency_invalidation'),
    onKeyDependencyInvalidation: onKey('dependency_invalidation'),
    clearEventListeners: (filter) => clearEventListeners(scope, filter),
  };
  return Object.assign(view, { [SCOPE]: scope });
}

/** Builds `get`: a plain hit or miss costs one promise, and all else goes to `getSlowly`. */
function createGetter(scope: Scope, getSlowly: (key: unknown) => Promise<unknown>): Getter {
  const { core } = scope;
  const { pipeline, pending, counts } = core;
  const isPlainMiss = (key: string) =>
    pipeline.isEmpty &&
    key.length <= MAX_KEY_LENGTH &&
    !(core.hasWildcards && key.includes('*')) &&
    !pending.has(scope.stored(key));

  return ((key: string) => {
    const slot = findHit(scope, key, core.hasWildcards);
    if (slot < 0) {
      if (slot !== ABSENT || !isPlainMiss(key)) return getSlowly(key);
      counts.misses++;
      return resolved(undefined);
    }
    const { table } = core.near;
    return pipeline.isEmpty
      ? resolved(table.value(slot))
      : pipeline.serve(scope.stored(key), table, slot);
  }) as Getter;
}
