import { parseArray, parseFunction, parseObject } from '../arguments';
import type { Awaitable } from '../awaitable';
import type { Loose, SourceFn } from '../entries/entry';
import { RunCacheError } from '../errors';
import { parseKey } from '../patterns/selector';
import type { Load } from '../sources/load';
import type { Core } from './core';
import { parseSpec, type EntryOptions, type SetOptions } from './options';
import { readThrough } from './read-through';
import { qualify } from './scope';
import { set } from './writes';

/** The options of `getOrSetMany`. Those of an entry apply to each. */
export interface GetOrSetManyOptions<T = Loose> extends EntryOptions {
  /** The keys to read, taken literally. The results are in their order. */
  keys: readonly string[];
  /** Called once with the keys that are missing, for their values in the same order. */
  sourceFn: (missingKeys: string[]) => Awaitable<readonly T[]>;
}

/** Makes the batch form of an operation on one key. No key is touched unless all are valid. */
export function forEachKey<R>(operation: (core: Core, key: string) => Awaitable<R>) {
  return (core: Core, keys: readonly string[]): Promise<R[]> =>
    Promise.all(
      Array.from(parseArray('keys', keys), (key) => qualify(core, key)).map(async (key) =>
        operation(core, key),
      ),
    );
}

export function setMany(core: Core, entries: readonly SetOptions[]): Promise<boolean[]> {
  for (const options of parseArray('entries', entries)) parseSpec(core, options, false);
  return Promise.all(entries.map(async (options) => set(core, options)));
}

/** Each key is an ordinary read-through, whose source waits to be called along with the others. */
export function getOrSetMany(core: Core, options: GetOrSetManyOptions): Promise<unknown[]> {
  const loadAll = parseFunction('sourceFn', parseObject('options', options).sourceFn);
  const keys = Array.from(parseArray('keys', options.keys), (key) => parseKey('key', key));
  const unique = [...new Set(keys)];
  const undecided = new Set(unique);
  let waiting = new Map<string, (value: Promise<unknown>) => void>();

  // A key that joins another call's load is decided at once, so overlapping batches cannot deadlock.
  function decide(key: string) {
    undecided.delete(key);
    if (undecided.size > 0 || waiting.size === 0) return;
    const batch = waiting;
    const missing = batch.size > 1 ? unique.filter((one) => batch.has(one)) : [...batch.keys()];
    waiting = new Map();
    const values = loadBatch(loadAll, missing);
    missing.forEach((one, index) => batch.get(one)!(values.then((all) => all[index])));
  }

  const sourceFn: SourceFn = ({ key }) =>
    new Promise((resolve) => {
      // Two loads of one key must not share a place: the earlier would never be answered.
      const earlier = waiting.get(key);
      waiting.set(key, (value) => (earlier?.(value), resolve(value)));
      decide(key);
    });

  const specs = unique.map((key) => parseSpec(core, { ...options, key, sourceFn }, true));
  const results = new Map(
    unique.map((key, index) => {
      const spec = specs[index]!;
      const settle = () => decide(key);
      let own: Load | undefined;
      const result = readThrough(core, spec, (load) => {
        if (load.spec === spec) (own = load).onWait = settle;
        else settle();
      });
      // A stale value is returned while its refresh is still on the way to the source.
      return [key, result.finally(() => void (own?.result?.then(settle, settle) ?? settle()))];
    }),
  );
  return Promise.all(keys.map((key) => results.get(key)!));
}

async function loadBatch(
  loadAll: GetOrSetManyOptions['sourceFn'],
  keys: string[],
): Promise<readonly unknown[]> {
  const values = parseArray<unknown>('sourceFn()', await loadAll([...keys]));
  if (values.length === keys.length) return values;
  throw new RunCacheError(
    'INVALID_ARGUMENT',
    `\`sourceFn\` returned ${values.length} values for ${keys.length} keys`,
  );
}
