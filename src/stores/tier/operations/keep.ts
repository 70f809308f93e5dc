// What this cache keeps of the store's replies: near copies, tag versions and expiry times.
import { isKey, KEY, nameOf } from '../records/names';
import type { StoredEntry } from '../records/stored-entry';
import type { Parts } from './parts';

type Names = readonly string[];

/** When something read now must be read again, according to `nearTTL`. */
export function nearDeadline({ host, transport }: Parts): number {
  const nearTTL = host.settings.nearTTL ?? transport.backend.nearTTL;
  return nearTTL === undefined ? Infinity : Date.now() + nearTTL;
}

/** Whether an entry, its tags and its dependencies are unchanged since change-log time `since`. */
export function isCurrent({ near }: Parts, entry: StoredEntry, reliesOn: Names, since: number) {
  const isUnchanged = (name: string) => near.changes.isUnchanged(name, since, entry.version);
  return isUnchanged(nameOf(KEY, entry.key)) && reliesOn.every(isUnchanged);
}

export function keepWritten(parts: Parts, entry: StoredEntry, since: number, reliesOn?: Names) {
  if (reliesOn && isCurrent(parts, entry, reliesOn, since)) keepCopy(parts, entry, reliesOn);
}

export function keepCopy(
  parts: Parts,
  entry: StoredEntry,
  reliesOn: Names,
  until = nearDeadline(parts),
): void {
  const { host, near, gate } = parts;
  const { key, details } = entry;
  if (!gate.mayKeep(key, reliesOn)) return;
  const timing = host.settings.staleIfStoreFails ? details?.spec.timing : undefined;
  try {
    near.keep(entry, reliesOn, until, !!(timing?.staleIfError || timing?.softTimeout));
  } catch (error) {
    // Only `sizeOf` can throw here. The entry is safe in the store, so just report it.
    host.report(error, key);
  }
}

/** Caches a tag version, so that the next read of an entry with the tag need not fetch it. */
export function keepTagVersion(
  parts: Parts,
  name: string,
  mark: string | undefined,
  since: number,
) {
  const { near, gate } = parts;
  if (mark === undefined || isKey(name) || gate.changesTo(name)) return;
  if (near.changes.isUnchanged(name, since)) near.keepTagVersion(name, mark, nearDeadline(parts));
}

/** Times the key's source and its `EXPIRE` event by a stored entry. */
export function followExpiry({ sources, deadlines }: Parts, entry: StoredEntry): void {
  sources.timeBy(entry);
  deadlines.follow(entry);
}
