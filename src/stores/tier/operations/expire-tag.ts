// `expireByTag` cannot clear the tag version, since that would invalidate the values that stale
// windows still need. Instead it walks the tag's reverse index, ending each entry's TTL and each
// load's lease.
import { specOf } from '../../../entries/entry';
import { graceOf } from '../../../entries/timing';
import type { Cell } from '../../backend';
import { nameOf, parseWatcher, TAG, textOf, type Watcher } from '../records/names';
import { holdsEntry, linksOf } from '../records/stored-entry';
import { Pacer } from '../transport/pacer';
import type { Transport } from '../transport/transport';
import { stamp } from './late-tags';
import type { Parts } from './parts';
import { removeEntry } from './publish';
import { expiredEarly } from './receive';
import { revokeLate } from './remove';
import { endLease, entryIn, putAgain } from './rewrite';
import { sweep } from './sweep';

/**
 * Returns the keys that had the tag, though perhaps only one of those that were stale already. If
 * the store fails, the retry invalidates them instead.
 */
export function expireTag(parts: Parts, tag: string): Promise<string[]> {
  const { host, near, gate } = parts;
  const name = nameOf(TAG, tag);
  near.forget(name);
  const retry = () => revokeLate(parts, name);
  const expired = gate.expire(name, () => expireWatchers(parts, name), retry);
  host.invalidateTag(tag, 'stale');
  return expired;
}

/** What one call has found so far. */
interface Walk {
  readonly tag: string;
  /** The keys whose entries have the tag. */
  readonly keys: string[];
  readonly staleVersions: string[];
}

async function expireWatchers(parts: Parts, tag: string): Promise<string[]> {
  // Announce the expiry first, so that a load which joins the reverse index after we have listed it
  // still learns of it.
  await stamp(parts, { type: 'expire', name: tag });
  const listed = await listWatchers(parts.transport, tag);
  const known = parts.staleVersions.of(tag);
  // A refresh is listed under a version of its own, so its key is visited all the same.
  const toVisit = new Set(listed.filter(({ version }) => !known?.has(version)).map(nameIn));
  const skipped = listed.filter(({ name }) => !toVisit.has(name));
  const walk: Walk = { tag, keys: [], staleVersions: skipped.map(({ version }) => version) };
  await visit(parts, walk, [...toVisit]);
  // The result says whether any entry has the tag, and a listed one may have ended or been evicted.
  for (let count = 1; walk.keys.length === 0 && skipped.length > 0; count *= 16)
    await visit(parts, walk, skipped.splice(-count).map(nameIn));
  parts.staleVersions.replace(tag, walk.staleVersions);
  return walk.keys;
}

function nameIn({ name }: Watcher): string {
  return name;
}

async function listWatchers(transport: Transport, tag: string): Promise<Watcher[]> {
  const watchers = new Set<string>();
  const list = async () => {
    let pages = 0;
    for await (const page of transport.pages('watchers', tag)) {
      for (const watcher of page) watchers.add(watcher);
      pages++;
    }
    return pages;
  };
  // List twice if there are several pages: an entry rewritten meanwhile may have moved to a page
  // that we had already read.
  if ((await list()) > 1) await list();
  return [...watchers].map(parseWatcher);
}

/** Reads the cells' heads a page at a time, and expires each. */
async function visit(parts: Parts, walk: Walk, names: string[]): Promise<void> {
  const { transport } = parts;
  const pacer = new Pacer();
  for (let start = 0; start < names.length; start += transport.maxInFlight) {
    const page = names.slice(start, start + transport.maxInFlight);
    const cells = await transport.read(page, 'head');
    let index = 0;
    await pacer.each(page, (name) => expireWatcher(parts, walk, name, cells[index++]!));
  }
}

async function expireWatcher(parts: Parts, walk: Walk, name: string, seen: Cell): Promise<void> {
  for (let cell = seen; ; cell = await parts.transport.readOne(name, 'head')) {
    const isTagged = linksOf(cell).some((link) => link.name === walk.tag);
    const isFresh = holdsEntry(cell) && cell.freshFor > 0;
    if (isTagged && holdsEntry(cell) && !isFresh) walk.staleVersions.push(cell.version);
    const isDone =
      isTagged && isFresh
        ? await expireEntry(parts, walk, name, cell)
        : !cell.leasedFor || (await endLease(parts, name, cell));
    if (!isDone) continue;
    if (isTagged) walk.keys.push(textOf(name));
    return;
  }
}

/** Returns `false` if the cell has changed since it was seen. */
async function expireEntry(parts: Parts, walk: Walk, name: string, seen: Cell): Promise<boolean> {
  const entry = await entryIn(parts, name, seen);
  const { autoRefetch, timing, ttl = 0 } = entry ? specOf(entry) : {};
  const notice = { type: 'expire', name } as const;
  let before: Cell | undefined;
  if (entry && (autoRefetch || graceOf(timing, ttl) > 0)) {
    const written = await putAgain(parts, entry, 0, notice, { keepMark: autoRefetch });
    before = written.entry && written.before;
    if (written.entry) walk.staleVersions.push(written.entry.version);
  } else {
    before = await removeEntry(parts, notice, seen.version, linksOf(seen));
  }
  if (!before) return false;

  const key = textOf(name);
  expiredEarly(parts, key, entry);
  // An `autoRefetch` value is served until it is refreshed, so its dependents stay valid too.
  if (autoRefetch) return true;
  parts.host.outdate({ key, kind: 'changed' });
  if (before.isWatched) await sweep(parts, name);
  return true;
}
