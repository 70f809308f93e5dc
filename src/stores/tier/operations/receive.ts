// Handles what the backend reports: other caches' changes, and gaps in the invalidation messages.
import type { Entry } from '../../../entries/entry';
import { ignore } from '../../../util/promises';
import type { Sources } from '../near-cache/sources';
import { isKey, startingWith, textOf } from '../records/names';
import { isRemoval, isWrite, type Notice } from '../records/notice';
import type { Parts } from './parts';
import { distrust, distrustMatching, dropDeadline } from './publish';

export function receive(parts: Parts, notice: Notice, hadEntry: boolean): void {
  const { near } = parts;
  const last = isKey(notice.name) ? near.last(textOf(notice.name)) : undefined;
  distrust(parts, notice);
  dropDeadline(parts.deadlines, notice, hadEntry);
  // For our own message, the call already dropped the affected sources. Any left are newer.
  if (notice.keepsSources || !parts.notices.isOwn(notice)) updateSources(parts.sources, notice);
  // Entries that the store had evicted are not found by the scan and get no message of their own,
  // so drop every near copy under the prefix.
  if (notice.type === 'flush' || notice.type === 'pattern') {
    const range = startingWith(notice.scope ?? '');
    near.forgetMatching(range);
    distrustMatching(parts, range);
  }
  announce(parts, notice, hadEntry, last);
}

function announce(parts: Parts, notice: Notice, hadEntry: boolean, last?: Entry): void {
  const { host, events, removalLog } = parts;
  const { type, name } = notice;
  const text = textOf(name);
  if (!isKey(name) && (type === 'revoke' || type === 'expire')) host.pending.logInvalidation(text);
  else if (type === 'expire') expiredEarly(parts, text, last);
  else if (isWrite(notice)) receiveWrite(parts, notice, hadEntry);
  else if (type === 'evict') receiveEviction(parts, text, last);
  else if (type === 'flush') events.inOrder(() => events.flushed(notice.scope));
  else if (isRemoval(notice) && hadEntry) {
    removalLog.add(notice);
    events.inOrder(() => events.removed(notice, () => last));
  }
}

export function reset({ host, near, leases, events }: Parts): void {
  const copies = host.bus.hears('evict') ? near.all() : undefined;
  near.distrust();
  leases.verifyAll();
  host.pending.logInvalidation();
  if (copies) events.missed(copies);
}

/** Handles an entry that `expireByTag` has expired, in this cache or another. */
export function expiredEarly(parts: Parts, key: string, last?: Entry): void {
  const { host, sources, deadlines, events } = parts;
  host.counts.expirations++;
  deadlines.drop(key);
  sources.expire(key);
  events.inOrder(() => events.emit('expire', key, () => last));
}

/** Messages carry no values, so fetch the entry if a local listener or source needs it. */
function receiveWrite({ reads, sources, events }: Parts, notice: Notice, hadEntry: boolean): void {
  const key = textOf(notice.name);
  if (!sources.specOf(key) && !events.needsWritten(notice)) return;
  const fetched = reads.fetch(key).catch(ignore);
  events.inOrder(async () => events.written(notice, (await fetched) || undefined, hadEntry));
}

/** The store evicted an entry. Its source stays, and loads again when next read or due. */
function receiveEviction({ host, sources, deadlines, events }: Parts, key: string, last?: Entry) {
  host.counts.evictions++;
  sources.extend(key);
  deadlines.drop(key);
  events.inOrder(() => events.emit('evict', key, () => last));
}

function updateSources(sources: Sources, notice: Notice): void {
  const { type, name, keepsSources, scope = '' } = notice;
  const key = textOf(name);
  if (keepsSources) {
    if (isWrite(notice)) sources.extend(key);
    else if (isRemoval(notice)) sources.lostValue(key);
    return;
  }
  if (type === 'flush') sources.dropSettled(sources.keys(startingWith(scope)));
  if (type === 'revoke' || type === 'dependency_invalidation')
    sources.dropSettled(sources.relyingOn(name));
  if (isWrite(notice) || isRemoval(notice)) sources.dropSettled([key]);
}
