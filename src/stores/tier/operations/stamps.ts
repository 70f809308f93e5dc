// When a tag was last invalidated, for a cache that cannot wait for notices. A backend that
// `datesRevokes` knows. On any other, the time is left as the mark of a cell beside the tag's.
import { REVOKE_MEMORY } from '../../backend';
import { moment } from '../../moment';
import { TAG } from '../records/names';
import type { Notice } from '../records/notice';
import type { Parts } from './parts';

/** This cell, which is no tag's, has a mark while any load may ask for stamps. */
const DEMAND = TAG;
/** Keeps a mark on a cell that no entry links to. */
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

/** Records the time, and publishes a notice about a tag, without touching the tag's own mark. */
export async function stamp(parts: Parts, notice: Omit<Notice, 'id'>): Promise<void> {
  const { transport, watchers, bus, ids } = parts;
  const cell = stampOf(notice.name);
  const calledAt = moment();
  for (;;) {
    await transport.apply(cell, { type: 'revoke', notice: bus.encode(ids.next(), notice) });
    if (!needsStamps(parts)) return;
    const { mark } = await watchers.add(cell, KEEPER, REVOKE_MEMORY, true, String(calledAt));
    // Another cache may have put in an earlier time since the revoke.
    if (Number(mark) >= calledAt) return;
  }
}

/** The latest time at which any of these tags was invalidated or expired, as far as is remembered. */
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

/** No tag ends in a space. */
function stampOf(name: string): string {
  return `${name} `;
}
