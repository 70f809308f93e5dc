// Deleting one key, and invalidating a tag or a key's dependents.
import { isInPlace, type PendingWrite } from '../../../entries/pending-write';
import { ignore } from '../../../util/promises';
import { isKey, KEY, nameOf, textOf } from '../records/names';
import type { NoticeBody } from '../records/notice';
import { holdsEntry } from '../records/stored-entry';
import { areStampsExpected, needsStamps, stamp } from './late-tags';
import type { Parts } from './parts';
import { emitRemoved, publish, removeEntry } from './publish';
import { sweep } from './sweep';
import { baseVersion, refused } from './write';

export async function deleteKey(parts: Parts, key: string, pending?: PendingWrite) {
  const { host, near, gate, sources, events } = parts;
  const name = nameOf(KEY, key);
  const source = sources.complete(key, undefined);
  // A disabled cache reads nothing, so it has no version to make the delete conditional on.
  const ifVersion =
    isInPlace(pending) && !host.settings.disabled ? baseVersion(pending) : undefined;
  near.forget(name);
  sources.drop([key]);
  host.supersede(key, pending?.rank ?? Infinity, pending);

  const notice = { type: 'delete', name } as const;
  const remove = async () => {
    const cell = await removeEntry(parts, notice, ifVersion);
    // A source that has not loaded yet counts as an entry, so invalidate its dependents too.
    if (source && cell?.mark && cell.head === undefined)
      await publish(parts, { type: 'revoke' }, { type: 'revoke', name, keepsSources: true });
    return cell;
  };
  const retry = ifVersion === undefined ? () => removeLate(parts, notice) : undefined;
  const before = await gate.remove(name, remove, retry);
  if (!before) return refused(parts, pending);
  if (before.head === undefined && !source) return false;

  host.outdate({ key, kind: 'changed', cause: pending });
  if (holdsEntry(before)) emitRemoved(parts, notice, before);
  else events.removed(notice, () => source);
  if (before.isWatched) await sweep(parts, name);
  return true;
}

/** Retries the store's part of a failed delete. The local part was done by the original call. */
export async function removeLate(parts: Parts, notice: NoticeBody): Promise<void> {
  const before = await removeEntry(parts, notice);
  if (!before || !holdsEntry(before)) return;
  emitRemoved(parts, notice, before);
  if (before.isWatched) await sweep(parts, notice.name);
}

/**
 * Atomically invalidates everything that depends on a tag or key, then removes those entries.
 * Returns their keys.
 */
export async function revoke(parts: Parts, name: string, kept?: 'sources'): Promise<string[]> {
  const { host, near, gate, sources, transport, removalLog } = parts;
  const registered = sources.relyingOn(name);
  const dropsSourcesUpTo = kept ? undefined : sources.clock;
  if (!kept) sources.drop(registered);
  near.forget(name);

  const removed = new Set<string>();
  const stopCollecting = removalLog.collect(name, (key) => removed.add(key));
  const retry = () => revokeLate(parts, name, dropsSourcesUpTo);
  const revoked = gate.invalidate(name, () => clearMark(parts, name, dropsSourcesUpTo), retry);
  // Do this last, since a cancelled load may restart at once and must queue behind the revoke.
  if (isKey(name)) host.revokeDependents(textOf(name));
  else host.invalidateTag(textOf(name), kept);

  try {
    if ((await revoked).before.isWatched) {
      await sweep(parts, name, dropsSourcesUpTo);
      // Other caches' readers may have removed every entry first, so wait for their messages.
      if (removed.size === 0) await transport.catchUp().catch(ignore);
    }
  } finally {
    stopCollecting();
  }
  return [...new Set([...removed, ...registered])];
}

/** Retries a failed `revoke`. Sources are kept unless `dropsSourcesUpTo` is given. */
export async function revokeLate(parts: Parts, name: string, dropsSourcesUpTo?: number) {
  const { before } = await clearMark(parts, name, dropsSourcesUpTo);
  if (before.isWatched) await sweep(parts, name, dropsSourcesUpTo);
}

async function clearMark(parts: Parts, name: string, dropsSourcesUpTo?: number) {
  const keepsSources = dropsSourcesUpTo === undefined;
  const clear = () => publish(parts, { type: 'revoke' }, { type: 'revoke', name, keepsSources });
  if (isKey(name) || !needsStamps(parts.transport)) return clear();
  const [cleared, isExpected] = await Promise.all([clear(), areStampsExpected(parts.transport)]);
  if (!isExpected) return cleared;
  await stamp(parts, { type: 'release', name });
  // Clear again: a load may have linked the tag after the first clear and found no stamp yet.
  return clear();
}
