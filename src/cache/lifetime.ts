import { isLive, isReadable } from '../entries/entry';
import { andThen, type Awaitable } from '../util/awaitable';
import { parseDuration, type Duration } from '../util/duration';
import type { Core } from './core';
import { qualify } from './scope';

export function getTtl(core: Core, key: string): Awaitable<number | undefined> {
  return andThen(core.pipeline.read(qualify(core, key)), (entry) => {
    if (!isReadable(entry)) return undefined;
    // A lazy entry's TTL does not start until its value loads.
    return entry!.value === undefined
      ? entry!.details!.spec.ttl
      : Math.max(entry!.expiresAt - Date.now(), 0);
  });
}

export function expire(core: Core, key: string, ttl: Duration): Awaitable<boolean> {
  return restart(core, key, parseDuration('ttl', ttl));
}

export function persist(core: Core, key: string): Awaitable<boolean> {
  return restart(core, key, Infinity);
}

export function touch(core: Core, key: string, ttl?: Duration, list?: unknown): Awaitable<boolean> {
  // `keys.map(cache.touch)` passes an index and the list.
  return restart(
    core,
    key,
    ttl === undefined || list ? undefined : parseDuration('ttl', ttl),
    true,
  );
}

function restart(core: Core, key: string, ttl?: number, isUse?: boolean): Awaitable<boolean> {
  const { store } = core;
  key = qualify(core, key);
  return (
    store?.restart(key, ttl) ??
    andThen(
      core.pipeline.read(key, isUse),
      (entry) =>
        isLive(entry) &&
        andThen(
          core.pipeline.tier.amend(entry!.key, {
            ttl: ttl ?? (entry!.details?.spec ?? entry!).ttl,
          }),
          () => true,
        ),
    )
  );
}
