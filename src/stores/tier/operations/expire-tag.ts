// `expireByTag` cannot clear the tag version, since that would invalidate the values that stale
// windows still need. Instead it walks the tag's reverse index, ending each entry's TTL and each
// load's lease.
import { specOf } from '../../../entries/entry';
import { graceOf } from '../../../entries/timing';
import type { Cell } from '../../backend';
import { nameOf, parseWatcher, TAG, textOf } from '../records/names';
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

/** Returns the keys that had the tag. If the store fails, the retry invalidates them instead. */
export function expireTag(parts: Parts, tag: string): Promise<string[]> {
  const { host, near, gate } = parts;
  const name = nameOf(TAG, tag);
  near.forget(name);
  const retry = () => revokeLate(parts, name);
  const expired = gate.expire(name, () => expireWatchers(parts, name), retry);
  host.invalidateTag(tag, 'stale');
  return expired;
}

async function expireWatchers(parts: Parts, tag: string): Promise<string[]> {
  // Announce the expiry first, so that a load which joins the reverse index after we have listed it
  // still learns of it.
  await stamp(parts, { type: 'expire', name: tag });
  const tagged: string[] = [];
  await new Pacer().each(await listWatchers(parts.transport, tag), async (name) => {
    if (await expireWatcher(parts, tag, name)) tagged.push(textOf(name));
  });
  return tagged;
}

async function listWatchers(transport: Transport, tag: string): Promise<string[]> {
  const names = new Set<string>();
  const list = async () => {
    let pages = 0;
    for await (const page of transport.pages('watchers', tag)) {
      for (const watcher of page) names.add(parseWatcher(watcher).name);
      pages++;
    }
    return pages;
  };
  // List twice if there are several pages: an entry rewritten meanwhile may have moved to a page
  // that we had already read.
  if ((await list()) > 1) await list();
  return [...names];
}

/** Returns whether the cell held an entry with the tag. */
async function expireWatcher(parts: Parts, tag: string, name: string): Promise<boolean> {
  for (;;) {
    const cell = await parts.transport.readOne(name, 'head');
    const isTagged = linksOf(cell).some((link) => link.name === tag);
    const isDone =
      isTagged && holdsEntry(cell) && cell.freshFor > 0
        ? await expireEntry(parts, name, cell)
        : !cell.leasedFor || (await endLease(parts, name, cell));
    if (isDone) return isTagged;
  }
}

/** Returns `false` if the cell has changed since it was seen. */
async function expireEntry(parts: Parts, name: string, seen: Cell): Promise<boolean> {
  const entry = await entryIn(parts, name, seen);
  const { autoRefetch, timing, ttl = 0 } = entry ? specOf(entry) : {};
  const notice = { type: 'expire', name } as const;
  let before: Cell | undefined;
  if (entry && (autoRefetch || graceOf(timing, ttl) > 0)) {
    const written = await putAgain(parts, entry, 0, notice, { keepMark: autoRefetch });
    before = written.entry && written.before;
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
