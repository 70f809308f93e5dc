import { parseTag } from '../entries/lists';
import type { Kept } from '../entries/tier';
import { parseBoolean } from '../util/arguments';
import { andThen, anyTrue, type Awaitable } from '../util/promises';
import { parseOptions } from './options';
import type { Scope } from './scope';

/** The options of `invalidateByTag`. */
export interface InvalidateOptions {
  /**
   * Entries with a source drop only their value, and reload in the background. Default: `false`.
   */
  refetch?: boolean | undefined;
}

export function remove(scope: Scope, key: unknown): Awaitable<boolean> {
  const { core } = scope;
  const selector = scope.select(key);
  if (typeof selector === 'string') return core.pipeline.delete(selector);
  return core.tier.deleteMatching(selector, (match) => core.pipeline.delete(match));
}

export function invalidateByTag(
  scope: Scope,
  tags: string | readonly string[],
  options: InvalidateOptions = {},
): Awaitable<boolean> {
  const refetch = parseOptions(scope.core, options, ['refetch']).refetch ?? false;
  return invalidateTags(scope, tags, parseBoolean('refetch', refetch) ? 'sources' : undefined);
}

export function expireByTag(scope: Scope, tags: string | readonly string[]): Awaitable<boolean> {
  return invalidateTags(scope, tags, 'stale');
}

/** No tag is touched unless all are valid. */
function invalidateTags(scope: Scope, tags: string | readonly string[], kept?: Kept) {
  const { core } = scope;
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
      .map((tag) => scope.qualify(parseTag('tag', tag), 'tag'))
      .map((tag) => tier.invalidateTag(tag, kept))
      .map((keys) => andThen(keys, reloadAll)),
  );
}

export function invalidateByDependency(scope: Scope, key: string): Awaitable<boolean> {
  return scope.core.tier.invalidateDependents(scope.qualify(key));
}

export function flush(scope: Scope): Awaitable<void> {
  return scope.core.tier.flush(scope.range());
}
