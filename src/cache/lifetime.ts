import { isLive, isReadable, specOf } from '../entries/entry';
import type { Access } from '../entries/tier';
import { andThen, type Awaitable } from '../util/awaitable';
import { parseDuration, type Duration } from '../util/duration';
import type { Scope } from './scope';

export function getTtl(scope: Scope, key: string): Awaitable<number | undefined> {
  return andThen(scope.core.pipeline.read(scope.qualify(key)), (entry) => {
    if (!entry || !isReadable(entry)) return undefined;
    // A lazy entry's TTL does not start until its value loads.
    return entry.value === undefined
      ? specOf(entry).ttl
      : Math.max(entry.expiresAt - Date.now(), 0);
  });
}

export function expire(scope: Scope, key: string, ttl: Duration): Awaitable<boolean> {
  return restart(scope, key, parseDuration('ttl', ttl), 'look');
}

export function persist(scope: Scope, key: string): Awaitable<boolean> {
  return restart(scope, key, Infinity, 'look');
}

export function touch(scope: Scope, key: string, ttl?: Duration, list?: unknown) {
  // `keys.map(cache.touch)` passes an index and the list.
  const given = ttl === undefined || list ? undefined : parseDuration('ttl', ttl);
  return restart(scope, key, given, 'use');
}

function restart(
  scope: Scope,
  given: string,
  ttl: number | undefined,
  access: Access,
): Awaitable<boolean> {
  const { core } = scope;
  const key = scope.qualify(given);
  if (core.store) return core.store.restart(key, ttl);
  return andThen(core.pipeline.read(key, access), (entry) => {
    if (!entry || !isLive(entry)) return false;
    return andThen(core.tier.amend(key, { ttl: ttl ?? specOf(entry).ttl }), () => true);
  });
}
