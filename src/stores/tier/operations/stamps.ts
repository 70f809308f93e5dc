// A stamp records when a tag was last invalidated, for caches that cannot wait for invalidation
// messages. A backend with `datesRevokes` tracks that itself. On any other, the time is stored as
// the mark of an extra cell beside the tag's.
import { REVOKE_MEMORY } from '../../backend';
import { moment } from '../../moment';
import { TAG } from '../records/names';
import type { Notice } from '../records/notice';
import type { Parts } from './parts';

/** A cell that belongs to no tag. It has a mark for as long as any load may need stamps. */
const DEMAND = TAG;
/** A dummy watcher, which keeps the mark alive on a cell that no entry depends on. */
const KEEPER = { name: TAG, version: 'late' };

export function needsStamps({ transport }: Parts): boolean {
  return !transport.canCatchUp && !transport.backend.datesRevokes;
}

export async function expectStamps(parts: Parts): Promise<void> {
  if (needsStamps(parts)) await parts.watchers.add(DEMAND, KEEPER, REVOKE_MEMORY, true);
}

export async function areStampsExpected({ transport }: Parts): Promise<boolean> {
  const [demand] = await transport.read([DEMAND], 'head');
  return demand!.mark !== undefined;
}

/** Records the time and publishes a message about a tag, without changing the tag version. */
export async function stamp(parts: Parts, notice: Omit<Notice, 'id'>): Promise<void> {
  const { transport, watchers, bus, ids } = parts;
  const cell = stampOf(notice.name);
  const calledAt = moment();
  for (;;) {
    await transport.apply(cell, { type: 'revoke', notice: bus.encode(ids.next(), notice) });
    if (!needsStamps(parts)) return;
    const { mark } = await watchers.add(cell, KEEPER, REVOKE_MEMORY, true, String(calledAt));
    // Retry if another cache stored an earlier time between our revoke and our write.
    if (Number(mark) >= calledAt) return;
  }
}

/**
 * The latest time at which any of these tags was invalidated or expired, as far as is remembered.
 */
export async function lastInvalidated({ transport }: Parts, names: string[]): Promise<number> {
  const { datesRevokes } = transport.backend;
  const cells = await transport.read(
    [...names.map(stampOf), ...(datesRevokes ? names : [])],
    'head',
  );
  const times = cells.map((cell) =>
    Number((datesRevokes ? cell.revokedAt : cell.mark) ?? -Infinity),
  );
  return times.reduce((latest, time) => Math.max(latest, time));
}

/** The name of a tag's stamp cell. It cannot clash with a tag, since no tag ends in a space. */
function stampOf(name: string): string {
  return `${name} `;
}
