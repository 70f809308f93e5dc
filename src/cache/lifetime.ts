import { isLive, isReadable } from '../entries/entry';
import { andThen, type Awaitable } from '../util/awaitable';
import { parseDuration, type Duration } from '../util/duration';
import type { Scope } from './scope';

export function getTtl(scope: Scope, key: string): Awaitable<number | undefined> {
  return andThen(scope.core.pipeline.read(scope.qualify(key)), (entry) => {
    if (!isReadable(entry)) return undefined;
    // A lazy entry's TTL does not start until its value loads.
    return entry!.value === undefined
      ? entry!.details!.spec.ttl
      : Math.max(entry!.expiresAt - Date.now(), 0);
  });
}

export function expire(scope: Scope, key: string, ttl: Duration): Awaitable<boolean> {
  return restart(scope, key, parseDuration('ttl', ttl));
}

export function persist(scope: Scope, key: string): Awaitable<boolean> {
  return restart(scope, key, Infinity);
}

export function touch(
  scope: Scope,
  key: string,
  ttl?: Duration,
  list?: unknown,
): Awaitable<boolean> {
  // `keys.map(cache.touch)` passes an index and the list.
  return restart(
    scope,
    key,
    ttl === undefined || list ? undefined : parseDuration('ttl', ttl),
    true,
  );
}

function restart(scope: Scope, key: string, ttl?: number, isUse?: boolean): Awaitable<boolean> {
  const { core } = scope;
  const { store } = core;
  key = scope.qualify(key);
  return (
    store?.restart(key, ttl) ??
    andThen(
      core.pipeline.read(key, isUse),
      (entry) =>
        isLive(entry) &&
        andThen(
          core.tier.amend(entry!.key, {
            ttl: ttl ?? (entry!.details?.spec ?? entry!).ttl,
          }),
          () => true,
        ),
    )
  );
}
