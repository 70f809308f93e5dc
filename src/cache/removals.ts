import { parseBoolean } from '../arguments';
import { andThen, type Awaitable } from '../awaitable';
import type { Core } from './core';
import { parseTag } from '../entries/lists';
import { parseOptions } from './options';
import { everyKey, qualify, select } from './scope';

/** The options of `invalidateByTag`. */
export interface InvalidateOptions {
  /** Entries that have a source lose only their value, and start to load again. */
  refetch?: boolean;
}

export function remove(core: Core, key: unknown): Awaitable<boolean> {
  const { pipeline } = core;
  const selector = select(core, key);
  if (typeof selector === 'string') return pipeline.delete(selector);
  return pipeline.tier.deleteMatching(selector, (match) => pipeline.delete(match));
}

export function invalidateByTag(
  core: Core,
  tag: string,
  options: InvalidateOptions = {},
): Awaitable<boolean> {
  const {
    pipeline: { tier },
    loader,
    refresher,
  } = core;
  const refetch = parseBoolean(
    'refetch',
    parseOptions(core, options, ['refetch']).refetch ?? false,
  );
  const stored = qualify(core, parseTag('tag', tag), 'tag');
  const reload = async (key: string) =>
    andThen(tier.read(key), (entry) => {
      if (entry && entry.value === undefined) refresher.start(loader.join(entry));
    });
  return andThen(tier.invalidateTag(stored, refetch), (keys) =>
    andThen(refetch ? Promise.all(keys.map(reload)) : undefined, () => keys.length > 0),
  );
}

export function invalidateByDependency(core: Core, key: string): Awaitable<boolean> {
  return core.pipeline.tier.invalidateDependents(qualify(core, key));
}

export function flush(core: Core): Awaitable<void> {
  return core.pipeline.tier.flush(core.prefix ? everyKey(core) : undefined);
}
