// What this cache keeps of the store's replies: near copies, tag versions and expiry times.
import type { NearCache } from '../near-cache/near-cache';
import { isKey, KEY, nameOf } from '../records/names';
import type { StoredEntry } from '../records/stored-entry';
import type { Parts } from './parts';

type Needs = Pick<Parts, 'host' | 'transport' | 'gate' | 'near'>;
type Names = readonly string[];

/** When something read now must be read again, according to `nearTTL`. */
export function nearDeadline({ host, transport }: Needs): number {
  const nearTTL = host.settings.nearTTL ?? transport.backend.nearTTL;
  return nearTTL === undefined ? Infinity : Date.now() + nearTTL;
}

/** Whether an entry, its tags and its dependencies are unchanged since change-log time `since`. */
export function isCurrent(near: NearCache, entry: StoredEntry, reliesOn: Names, since: number) {
  const isUnchanged = (name: string) => near.changes.isUnchanged(name, since, entry.version);
  return isUnchanged(nameOf(KEY, entry.key)) && reliesOn.every(isUnchanged);
}

export function keepWritten(parts: Needs, entry: StoredEntry, since: number, reliesOn?: Names) {
  if (reliesOn && isCurrent(parts.near, entry, reliesOn, since)) keepCopy(parts, entry, reliesOn);
}

export function keepCopy(
  parts: Needs,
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
  parts: Needs,
  name: string,
  mark: string | undefined,
  since: number,
) {
  const { near, gate } = parts;
  if (mark === undefined || isKey(name) || gate.changesTo(name)) return;
  if (near.changes.isUnchanged(name, since)) near.keepTagVersion(name, mark, nearDeadline(parts));
}

/** Times the key's source and its `EXPIRE` event by a stored entry. */
export function followExpiry(parts: Pick<Parts, 'sources' | 'deadlines'>, entry: StoredEntry) {
  parts.sources.timeBy(entry);
  parts.deadlines.follow(entry);
}
