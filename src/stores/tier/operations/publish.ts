// The last step of every change: send it to the store with its invalidation message.
import type { Pattern } from '../../../patterns/pattern';
import type { Cell, Command, Outcome } from '../../backend';
import type { Deadlines } from '../near-cache/deadlines';
import { textOf } from '../records/names';
import { isRemoval, isWrite, type NoticeBody } from '../records/notice';
import {
  decodeEntry,
  holdsEntry,
  linksOf,
  type CellLink,
  type EntryCell,
} from '../records/stored-entry';
import type { Parts } from './parts';

/** A command before its invalidation message is attached. */
type Change<C = Command> = C extends { notice: string } ? Omit<C, 'notice'> : never;

/** Sends a change with the invalidation message for other caches. A put's `id` is its version. */
export async function publish(
  parts: Parts,
  change: Change,
  notice: NoticeBody,
  id = parts.ids.next(),
): Promise<Outcome> {
  const { transport, reads, notices, deadlines } = parts;
  const command = change as Change & { notice: string };
  command.notice = notices.encode(id, notice);
  const lane = command.type === 'put' && command.ifLease !== undefined ? 'urgent' : 'normal';
  const bytes = command.type === 'put' ? command.body.length : 0;
  let outcome: Outcome | undefined;
  reads.sendBefore(notice.name);
  try {
    outcome = await transport.apply(notice.name, command, lane, bytes);
    return outcome;
  } catch (error) {
    notices.failed(id);
    throw error;
  } finally {
    // Even if the change failed, reads that started meanwhile may have seen the old value.
    distrust(parts, notice, id);
    if (outcome?.applied) dropDeadline(deadlines, notice, outcome.before.head !== undefined);
  }
}

/** A cell may have changed: drops the near copies that depend on it, and rechecks the loads. */
export function distrust({ near, leases }: Parts, notice: NoticeBody, ownWrite?: string) {
  const { type, name } = notice;
  if (notice.isUnkept) leases.noteUnkept(name);
  leases.wake(name);
  if (type === 'release') return;
  near.forget(name, ownWrite);
  leases.verify(name);
}

/**
 * Call at the end of a pattern delete or flush. Its scan cannot find a key that the store has
 * evicted, so nothing else tells the copies and loads that rely on one.
 */
export function distrustMatching({ near, leases }: Parts, pattern: Pattern): void {
  near.forgetDependents(pattern);
  leases.verifyMatching(pattern);
}

export function dropDeadline(deadlines: Deadlines, notice: NoticeBody, hadEntry: boolean) {
  if (!isWrite(notice) && !isRemoval(notice)) return;
  if (notice.type === 'refetch' || !hadEntry) deadlines.dropOrExpire(textOf(notice.name));
  else deadlines.drop(textOf(notice.name));
}

/**
 * Removes an entry and its reverse-index entries. Returns the cell as it was, or `undefined` if its
 * version was not `ifVersion`. Pass that version's `links` if they are known.
 */
export async function removeEntry(
  parts: Parts,
  notice: NoticeBody,
  ifVersion?: string,
  links?: readonly CellLink[],
): Promise<Cell | undefined> {
  const { transport, events, watchers } = parts;
  const withoutBody = !events.needsRemoved(notice);
  const linked = links?.map(({ name }) => name) ?? [];
  const tags = transport.takesTags(linked) ? linked : undefined;
  const command = { type: 'remove', ifVersion, withoutBody, tags } as const;
  const { applied, before } = await publish(parts, command, notice);
  if (!applied) return undefined;
  if (tags || !holdsEntry(before)) return before;
  const cells = linksOf(before).map(({ name }) => name);
  if (cells.length > 0)
    await watchers.remove(cells, { name: notice.name, version: before.version });
  return before;
}

/** Fires the event for an entry that this cache has removed. */
export function emitRemoved({ host, events }: Parts, notice: NoticeBody, before: EntryCell) {
  if (notice.type !== 'cleared') host.counts.deletes++;
  events.removed(notice, () => {
    if (before.body === undefined) return undefined;
    const deadline = { expiresAt: Date.now(), expiredBy: Date.now() };
    return decodeEntry(textOf(notice.name), before, deadline, host.settings.serializer);
  });
}
