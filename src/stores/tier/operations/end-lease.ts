// No command takes a lease from its holder, but any write or removal ends one. So to cancel another
// process's load, we rewrite the entry unchanged or, if there is none, send a `remove`.
import type { Cell } from '../../backend';
import { holdsFor } from '../records/links';
import { textOf } from '../records/names';
import { causeOf, type Notice } from '../records/notice';
import { decodeEntry, parseHead, type StoredEntry } from '../records/stored-entry';
import { specOf } from './amend';
import type { Parts } from './parts';
import { putAtOnce, type Terms, type Written } from './put';
import { removeEntry } from './remove-entry';
import { discard } from './sweep';
import { sameInputs } from './write';

/** Returns `false` if the cell has changed since `seen`, so that the lease may still be held. */
export async function endLease(parts: Parts, name: string, seen: Cell): Promise<boolean> {
  const notice = { type: 'quiet', name, keepsSources: true } as const;
  const entry = await entryIn(parts, name, seen);
  if (!entry) return !!(await removeEntry(parts, notice, seen.version ?? ''));
  const terms = { keepMark: true, keepDeadline: true };
  const written = await putAgain(parts, entry, entry.expiresAt - Date.now(), notice, terms);
  if (written.entry) {
    parts.sources.timeBy(written.entry);
    parts.deadlines.follow(written.entry);
  }
  return !!written.entry;
}

/** Reads the full entry for a head we have seen, unless it was replaced or cannot be decoded. */
export async function entryIn({ host, transport, reads }: Parts, name: string, seen: Cell) {
  if (seen.head === undefined) return undefined;
  const [cell] = (await transport.read([name], 'whole', reads.bytesPerRead)) as [Cell];
  if (cell.version !== seen.version) return undefined;
  const expiresAt = Date.now() + cell.freshFor!;
  const deadline = { expiresAt, expiredBy: expiresAt };
  try {
    const head = parseHead(cell.head!);
    return decodeEntry(textOf(name), cell, head, deadline, host.settings.serializer);
  } catch {
    return undefined;
  }
}

/** Rewrites an entry with its own value. If it turns out to be invalidated, removes it instead. */
export async function putAgain(
  parts: Parts,
  entry: StoredEntry,
  freshFor: number,
  notice: Omit<Notice, 'id'>,
  terms: Terms,
): Promise<Written> {
  const { value, updatedAt, version, links } = entry;
  const write = { ...sameInputs(entry), spec: specOf(entry), value, updatedAt, freshFor, notice };
  const written = await putAtOnce(parts, write, { ...terms, ifVersion: version });
  if (written.entry || links.length === 0) return written;
  const names = links.map(({ name }) => name);
  const cells = await parts.transport.read(names, 'head');
  const broken = links.find((link, index) => holdsFor(link, cells[index]!) <= 0);
  if (broken) await discard(parts, { name: notice.name, version, cause: causeOf(broken.name) });
  return written;
}
