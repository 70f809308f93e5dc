import { parseKey } from '../patterns/pattern';
import { Batch } from '../sources/batch';
import { parseFunction, parseItems, type Items } from '../util/arguments';
import type { Loose } from '../util/loose';
import { checkNotAborted, type Awaitable } from '../util/promises';
import { copyItems } from './copies';
import type { Core } from './core';
import {
  entryOptionsAnd,
  parseOptions,
  parseReadThrough,
  parseSet,
  type EntryOptions,
  type SetOptions,
  type WithValueOptions,
} from './options';
import { readThrough } from './read-through';
import type { Scope } from './scope';
import { set } from './writes';

/** The options of `getOrSetMany`. Entry options, such as `ttl`, apply to every key. */
export interface GetOrSetManyOptions<T = Loose> extends EntryOptions {
  /** The keys to read, never treated as patterns. Results come in the same order. */
  keys: readonly string[];
  /** Called once with the missing keys. It must return their values in the same order. */
  sourceFn: (missingKeys: string[]) => Awaitable<readonly T[]>;
  /** Aborting it rejects this call. Loads that other callers are waiting for continue. */
  signal?: AbortSignal | undefined;
}

/** What `getOrSetMany` takes: its options, with the keys as any iterable. */
export type GetOrSetManyCall<T = Loose> = WithValueOptions<
  Omit<GetOrSetManyOptions<T>, 'keys'>,
  T
> & {
  /** The keys to read, never treated as patterns. Results come in the same order. */
  keys: Items<string>;
};

/** Makes the batch form of an operation on one key. No key is touched unless all are valid. */
export function forEachKey<R>(operation: (core: Core, key: string) => Awaitable<R>) {
  return (scope: Scope, keys: Items<string>): Promise<R[]> =>
    Promise.all(
      parseItems('keys', keys)
        .map((key) => scope.qualify(key))
        .map(async (key) => operation(scope.core, key)),
    );
}

export function setMany(
  scope: Scope,
  given: Items<WithValueOptions<SetOptions>>,
): Promise<boolean[]> {
  const entries = parseItems<WithValueOptions<SetOptions>>(
    'entries',
    Array.isArray(given) ? given : copyItems(given),
  );
  for (const options of entries) parseSet(scope, options);
  return Promise.all(entries.map(async (options) => set(scope, options)));
}

/** Runs an ordinary read-through for each key. `Batch` merges their source calls into one. */
export function getOrSetMany(scope: Scope, options: GetOrSetManyCall): Promise<unknown[]> {
  const { core } = scope;
  const known = entryOptionsAnd('keys', 'sourceFn', 'signal');
  const { sourceFn, signal } = parseOptions(core, options, known);
  checkNotAborted(signal);
  const batch = new Batch(parseFunction('sourceFn', sourceFn));
  const keys = parseItems('keys', options.keys).map((key) => parseKey('key', key));
  const specs = [...new Set(keys)].map((key) => ({
    key,
    spec: parseReadThrough(scope, options, key, batch.source, batch),
  }));
  // A key that joins another call's load releases its hold on this batch at once, so that
  // overlapping batches cannot deadlock.
  const held = specs.map(({ key, spec }) => ({ key, spec, release: batch.hold(key) }));
  const results = new Map(
    held.map(({ key, spec, release }) => [
      key,
      readThrough(core, spec, { signal, onLoad: release }).finally(release),
    ]),
  );
  return Promise.all(keys.map((key) => results.get(key)));
}
