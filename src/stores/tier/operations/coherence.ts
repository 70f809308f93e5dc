// What a reply from the store is checked against, and what this cache may keep of it.
import type { Awaitable } from '../../../util/promises';
import type { Cell } from '../../backend';
import type { NearCache } from '../near-cache/near-cache';
import { isKey, KEY, nameOf } from '../records/names';
import { headOf, type CellLink, type LinkedCell, type StoredEntry } from '../records/stored-entry';
import type { Parts } from './parts';

type Needs = Pick<Parts, 'host' | 'transport' | 'gate' | 'near'>;
type Names = readonly string[];

export interface LinkedCells {
  readonly cells: Map<string, LinkedCell>;
  /** When the first of the tag versions that came from the near cache must be read again. */
  until: number;
}

/** Fetches the cells that these links depend on, transitively, level by level. Never rejects. */
export function findLinkedCells(
  parts: Needs,
  links: readonly CellLink[],
  found: LinkedCells = { cells: new Map(), until: Infinity },
): Awaitable<LinkedCells> {
  const { cells } = found;
  const unknown = new Set<string>();
  const now = Date.now();
  for (const { name, mark } of links) {
    const known = cells.get(name);
    if (known && !('isRemembered' in known && known.cell.mark !== mark)) continue;
    // A cached tag version can confirm a link, but on a mismatch we must ask the store, since the
    // cached version may be out of date.
    const version = parts.near.tagVersion(name, now);
    if (version?.mark !== mark) unknown.add(name);
    else {
      cells.set(name, { cell: { mark }, isRemembered: true });
      found.until = Math.min(found.until, version.until);
    }
  }
  return unknown.size === 0 ? found : readLevel(parts, [...unknown], found);
}

async function readLevel(parts: Needs, names: string[], found: LinkedCells): Promise<LinkedCells> {
  const { transport, near } = parts;
  const since = near.changes.clock;
  const below: CellLink[] = [];
  const read = async (group: string[]) => {
    try {
      (await transport.read(group, 'head')).forEach((cell, index) => {
        const [name, head] = [group[index]!, headOf(cell)];
        found.cells.set(name, { cell, head });
        keepTagVersion(parts, name, cell, since);
        for (const link of head?.links ?? []) below.push(link);
      });
    } catch (error) {
      for (const name of group) found.cells.set(name, { error });
    }
  };
  await Promise.all(transport.byShard(names, (name) => name).map(read));
  return findLinkedCells(parts, below, found);
}

/** When something read now must be read again, according to `nearTTL`. */
function nearDeadline({ host, transport }: Needs): number {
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

export function keepCopy(parts: Needs, entry: StoredEntry, reliesOn: Names, until = Infinity) {
  const { host, near, gate } = parts;
  const { key, details } = entry;
  if (!gate.mayKeep(key, reliesOn)) return;
  const timing = host.settings.staleIfStoreFails ? details?.spec.timing : undefined;
  const isLastResort = !!(timing?.staleIfError || timing?.softTimeout);
  try {
    near.keep(entry, reliesOn, Math.min(until, nearDeadline(parts)), isLastResort);
  } catch (error) {
    // Only `sizeOf` can throw here. The entry is safe in the store, so just report it.
    host.report(error, key);
  }
}

/** Caches a tag version, so that the next read of an entry with the tag need not fetch it. */
export function keepTagVersion(parts: Needs, name: string, { mark }: Cell, since: number) {
  const { near, gate } = parts;
  if (mark === undefined || isKey(name) || gate.changesTo(name)) return;
  if (near.changes.isUnchanged(name, since)) near.keepTagVersion(name, mark, nearDeadline(parts));
}

/** Times the key's source and its `EXPIRE` event by a stored entry. */
export function followExpiry(parts: Pick<Parts, 'sources' | 'deadlines'>, entry: StoredEntry) {
  parts.sources.timeBy(entry);
  parts.deadlines.follow(entry);
}
