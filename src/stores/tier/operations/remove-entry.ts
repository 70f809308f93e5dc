import type { Cell } from '../../backend';
import { linksOf } from '../records/links';
import { textOf } from '../records/names';
import type { Notice } from '../records/notice';
import { decodeEntry, parseHead, type Link, type StoredEntry } from '../records/stored-entry';
import type { Parts } from './parts';
import { publish } from './publish';

/**
 * Removes an entry and its reverse-index entries. Returns the cell as it was, or `undefined` if its
 * version was not `ifVersion`. Pass that version's `links` if they are known.
 */
export async function removeEntry(
  parts: Parts,
  notice: Omit<Notice, 'id'>,
  ifVersion?: string,
  links?: readonly Link[],
): Promise<Cell | undefined> {
  const { transport, events, watchers } = parts;
  const withoutBody = !events.needsRemoved(notice);
  const linked = links?.map(({ name }) => name) ?? [];
  const tags = transport.takesTags(linked) ? linked : undefined;
  const command = { type: 'remove', ifVersion, withoutBody, tags } as const;
  const { applied, before } = await publish(parts, command, notice);
  if (!applied) return undefined;
  const cells = tags ? [] : linksOf(before).map(({ name }) => name);
  if (cells.length > 0)
    await watchers.remove(cells, { name: notice.name, version: before.version! });
  return before;
}

/** Fires the event for an entry that this cache has removed. */
export function emitRemoved({ host, events }: Parts, notice: Omit<Notice, 'id'>, before: Cell) {
  if (notice.type !== 'cleared') host.counts.deletes++;
  events.removed(notice, (): StoredEntry | undefined => {
    if (before.body === undefined) return undefined;
    const deadline = { expiresAt: Date.now(), expiredBy: Date.now() };
    const { serializer } = host.settings;
    return decodeEntry(textOf(notice.name), before, parseHead(before.head!), deadline, serializer);
  });
}
