// A load whose tags are computed from its value cannot record their versions before its source
// runs. So it records them afterwards, and then checks whether any was invalidated meanwhile.
//
// A stamp records when a tag was last invalidated, for caches that cannot wait for invalidation
// messages. A backend with `datesRevokes` tracks that itself. On any other, the time is stored as
// the mark of an extra cell beside the tag's.
import type { Load } from '../../../sources/load';
import { moment } from '../../../util/time';
import { REVOKE_MEMORY, type Cell } from '../../backend';
import { nameOf, TAG } from '../records/names';
import type { NoticeBody } from '../records/notice';
import type { Transport } from '../transport/transport';
import type { Parts } from './parts';

type Needs = Pick<Parts, 'host' | 'transport' | 'gate' | 'leases' | 'watchers' | 'notices' | 'ids'>;

/** A cell that belongs to no tag. It has a mark for as long as any load may need stamps. */
const DEMAND = TAG;
/** A dummy watcher, which keeps the mark alive on a cell that no entry depends on. */
export const KEEPER = { name: TAG, version: 'late' };

/** When each load's source started. Used only on stores where we cannot wait for messages. */
const starts = new WeakMap<Load, number>();

/** Call before the source runs, so that an earlier invalidation is not mistaken for a later one. */
export async function expectTags({ transport, watchers }: Needs, load: Load): Promise<void> {
  if (transport.canCatchUp) return transport.catchUp();
  if (needsStamps(transport)) await watchers.add(DEMAND, KEEPER, REVOKE_MEMORY, 'urgent');
  starts.set(load, moment());
}

/**
 * Records a load's computed tags. Resolves `true` if the store shows that one was invalidated
 * during the load, or if the store fails. Invalidations that arrive as messages are caught by the
 * tag log in `PendingWrites` instead.
 */
export async function linkTags(parts: Needs, load: Load, tags: readonly string[]) {
  const { host, leases, gate, transport } = parts;
  const lease = leases.of(load);
  const names = tags.map((tag) => nameOf(TAG, tag));
  if (names.length === 0) return false;
  try {
    if (lease?.isLoading) await gate.beforeLoad(lease.name, names);
    // Check again: if the lease was released meanwhile, nothing would clean up these links.
    if (lease?.isLoading) {
      await Promise.all(names.map((name) => lease.link(name)));
      leases.expose(lease, names);
      if (transport.canCatchUp) await transport.catchUp();
    }
    const start = starts.get(load);
    if (start === undefined) return false;
    const invalidatedAt = await lastInvalidated(transport, names);
    return invalidatedAt >= start || Date.now() - start >= REVOKE_MEMORY;
  } catch (error) {
    host.report(error, load.key);
    return true;
  }
}

export function needsStamps(transport: Transport): boolean {
  return !transport.canCatchUp && !transport.backend.datesRevokes;
}

export async function areStampsExpected(transport: Transport): Promise<boolean> {
  return (await transport.readOne(DEMAND, 'head')).mark !== undefined;
}

/** Records the time and publishes a message about a tag, without changing the tag version. */
export async function stamp(parts: Needs, notice: NoticeBody): Promise<void> {
  const { transport, watchers, notices, ids } = parts;
  const cell = stampOf(notice.name);
  const calledAt = moment();
  for (;;) {
    await transport.apply(cell, { type: 'revoke', notice: notices.encode(ids.next(), notice) });
    if (!needsStamps(transport)) return;
    const { mark } = await watchers.add(cell, KEEPER, REVOKE_MEMORY, 'urgent', String(calledAt));
    // Retry if another cache stored an earlier time between our revoke and our write.
    if (Number(mark) >= calledAt) return;
  }
}

/** The latest remembered time at which any of these tags was invalidated or expired. */
async function lastInvalidated(transport: Transport, names: string[]): Promise<number> {
  const { datesRevokes } = transport.backend;
  const stamps = [...names.map(stampOf), ...(datesRevokes ? names : [])];
  const timeIn = (cell: Cell) => Number((datesRevokes ? cell.revokedAt : cell.mark) ?? -Infinity);
  const times = (await transport.read(stamps, 'head')).map(timeIn);
  return times.reduce((latest, time) => Math.max(latest, time));
}

/** The name of a tag's stamp cell. It cannot clash with a tag, since no tag ends in a space. */
function stampOf(name: string): string {
  return `${name} `;
}
