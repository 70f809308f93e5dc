// What the near cache may keep of an answer from the store.
import { isKey, KEY, nameOf } from '../records/names';
import type { StoredEntry } from '../records/stored-entry';
import type { Parts } from './parts';

/** When what is learnt now must be read again, by `nearTTL`. */
export function nearDeadline({ host, transport }: Parts): number {
  const nearTTL = host.settings.nearTTL ?? transport.backend.nearTTL;
  return nearTTL === undefined ? Infinity : Date.now() + nearTTL;
}

/** Whether an entry and all that it rests on are unchanged since the change log read `since`. */
export function isCurrent(
  { near }: Parts,
  entry: StoredEntry,
  reliesOn: readonly string[],
  since: number,
) {
  const isUnchanged = (name: string) => near.changes.isUnchanged(name, since, entry.version);
  return isUnchanged(nameOf(KEY, entry.key)) && reliesOn.every(isUnchanged);
}

export function keepCopy(
  parts: Parts,
  entry: StoredEntry,
  reliesOn: readonly string[],
  until = nearDeadline(parts),
): void {
  const { host, near, order, patternDeletes } = parts;
  const { key, details } = entry;
  // Skip the copy if one of our own changes to it is still in flight.
  if (order.before(nameOf(KEY, key), reliesOn) ?? patternDeletes.covers(key)) return;
  const timing = host.settings.staleIfStoreFails ? details?.spec.timing : undefined;
  try {
    near.keep(entry, reliesOn, until, !!(timing?.staleIfError || timing?.softTimeout));
  } catch (error) {
    // It can only be `sizeOf`, and the entry is safe in the store.
    host.report(error, key);
  }
}

/** Keeps a tag's mark, so that the next read of an entry with the tag need not ask for it. */
export function keepTagVersion(
  parts: Parts,
  name: string,
  mark: string | undefined,
  since: number,
) {
  const { near, order } = parts;
  if (mark === undefined || isKey(name) || order.before(name)) return;
  if (near.changes.isUnchanged(name, since)) near.keepTagVersion(name, mark, nearDeadline(parts));
}
