import { parseTag } from '../entries/lists';
import type { Kept } from '../entries/tier';
import { parseBoolean } from '../util/arguments';
import { andThen, anyTrue, type Awaitable } from '../util/awaitable';
import type { Core } from './core';
import { parseOptions } from './options';
import { everyKey, qualify, select } from './scope';

/** The options of `invalidateByTag`. */
export interface InvalidateOptions {
  /**
   * Entries with a source drop only their value, and reload in the background. Default: `false`.
   */
  refetch?: boolean;
}

export function remove(core: Core, key: unknown): Awaitable<boolean> {
  const selector = select(core, key);
  if (typeof selector === 'string') return core.pipeline.delete(selector);
  return core.pipeline.tier.deleteMatching(selector, (match) => core.pipeline.delete(match));
}

export function invalidateByTag(
  core: Core,
  tags: string | readonly string[],
  options: InvalidateOptions = {},
): Awaitable<boolean> {
  const refetch = parseOptions(core, options, ['refetch']).refetch ?? false;
  return invalidateTags(core, tags, parseBoolean('refetch', refetch) ? 'sources' : undefined);
}

export function expireByTag(core: Core, tags: string | readonly string[]): Awaitable<boolean> {
  return invalidateTags(core, tags, 'stale');
}

/** No tag is touched unless all are valid. */
function invalidateTags(core: Core, tags: string | readonly string[], kept?: Kept) {
  const { tier } = core.pipeline;
  const reload = async (key: string) =>
    andThen(tier.read(key), (entry) => {
      if (entry && entry.value === undefined)
        core.refresher.startInBackground(core.loader.join(entry));
    });
  const reloadAll = (keys: readonly string[]) =>
    andThen(kept === 'sources' ? Promise.all(keys.map(reload)) : undefined, () => keys.length > 0);
  // Invalidate every tag before any reload starts, or a later tag would cancel those reloads.
  return anyTrue(
    [tags]
      .flat()
      .map((tag) => qualify(core, parseTag('tag', tag), 'tag'))
      .map((tag) => tier.invalidateTag(tag, kept))
      .map((keys) => andThen(keys, reloadAll)),
  );
}

export function invalidateByDependency(core: Core, key: string): Awaitable<boolean> {
  return core.pipeline.tier.invalidateDependents(qualify(core, key));
}

export function flush(core: Core): Awaitable<void> {
  return core.pipeline.tier.flush(core.prefix ? everyKey(core) : undefined);
}
