import { ignore } from '../../awaitable';
import { isInPlace } from '../../entries/in-place-change';
import type { PendingWrite } from '../../entries/pending-write';
import { isKey, KEY, nameOf, prefixOf, startingWith, TAG, textOf } from './names';
import type { Parts } from './parts';
import { baseVersion, refused } from './store-writes';

export async function deleteKey(parts: Parts, key: string, call?: PendingWrite): Promise<boolean> {
  const { core, near, order, sources, remover, claims, events, announcer } = parts;
  const name = nameOf(KEY, key);
  const source = sources.complete(key, undefined);
  // A disabled cache reads nothing, so it has no version to go by.
  const ifVersion = isInPlace(call) && !parts.settings.disabled ? baseVersion(call) : undefined;
  near.forget(name);
  sources.drop([key]);
  core.memory.delete(key, call);

  const notice = { type: 'delete', name } as const;
  const before = await order.change(name, [], async () => {
    const cell = await remover.remove(notice, ifVersion);
    // A source that has yet to load is an entry too, and its dependents go with it.
    if (source && cell?.mark && cell.head === undefined)
      await announcer.send({ type: 'revoke' }, { type: 'revoke', name, keepsSources: true });
    return cell;
  });
  if (!before) return refused(parts, call!);
  if (before.head === undefined && !source) return false;

  claims.outdate({ key, kind: 'changed', cause: call });
  if (before.head === undefined) events.removed(notice, () => source);
  else remover.emit(notice, before);
  if (before.isWatched) await remover.sweep(name);
  return true;
}

/** Voids all that rests on a tag or a key in one step, then removes it. Returns the keys. */
export async function revoke(parts: Parts, name: string, keepsSources = false): Promise<string[]> {
  const { core, near, order, sources, remover, announcer } = parts;
  const registered = sources.relyingOn(name);
  const dropsSourcesUpTo = keepsSources ? undefined : sources.clock;
  if (!keepsSources) sources.drop(registered);
  near.forget(name);
  const removed = remover.collect(name);
  const revoked = order.changeAll(() =>
    announcer.send({ type: 'revoke' }, { type: 'revoke', name, keepsSources }),
  );
  // Last, since a load that is cancelled may start again at once.
  if (isKey(name)) core.memory.invalidateDependents(textOf(name));
  else core.memory.invalidateTag(textOf(name), keepsSources);

  try {
    if ((await revoked).before.isWatched) {
      await remover.sweep(name, dropsSourcesUpTo);
      // Other caches' readers may have removed every entry first.
      if (removed.keys.size === 0) await parts.connection.catchUp().catch(ignore);
    }
  } finally {
    removed.stop();
  }
  return [...new Set([...removed.keys, ...registered])];
}

/** Cell by cell, each with its notice, so that a cache that dies midway leaves no other one stale. */
export function flush(parts: Parts, scope = ''): Promise<void> {
  const { core, near, order, sources, connection, announcer, remover, claims, events } = parts;
  const pattern = startingWith(scope);
  const clear = async (name: string) => {
    const notice = { type: 'cleared', name, scope } as const;
    const before = (await remover.remove(notice))!;
    if (before.head !== undefined) events.removed(notice, () => remover.entryOf(name, before));
    else if (before.mark) await announcer.send({ type: 'revoke' }, notice);
  };
  const flushed = order.changeAll(async () => {
    for await (const names of connection.pages('scan', prefixOf(KEY, scope)))
      await Promise.all(names.map(clear));
    await announcer.send({ type: 'revoke' }, { type: 'flush', name: TAG, scope });
    parts.deadlines.clear(scope);
    events.flushed(scope);
  });

  if (scope) near.forgetMatching(pattern);
  else near.forgetAll();
  sources.flush(scope ? pattern : undefined);
  for (const key of core.memory.pending.keys(pattern)) claims.supersede(key, Infinity);
  return flushed;
}
