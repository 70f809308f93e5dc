// `expireByTag` cannot clear the tag's mark, which would void the values that stale windows need.
// So it goes entry by entry, and ends each key's lease to beat a load.
import { RunCacheError, StoreError } from '../../../errors';
import { graceOf } from '../../../entries/timing';
import { KEY, nameOf, parseWatcher, TAG, textOf } from '../records/names';
import type { StoredEntry } from '../records/stored-entry';
import { Pacer } from '../transport/pacer';
import { specOf } from './amend';
import { stamp } from './late-tags';
import type { Parts } from './parts';
import { publish } from './publish';
import { put } from './put';
import { expiredEarly } from './receive';
import { revokeLate } from './remove';
import { removeEntry } from './remove-entry';
import { sweep } from './sweep';
import { sameInputs } from './write';

/** Returns the keys that had the tag. If the store fails, the retry invalidates them instead. */
export function expireTag(parts: Parts, tag: string): Promise<string[]> {
  const { host, near, order, retries, transport } = parts;
  const name = nameOf(TAG, tag);
  near.forget(name);
  const announced = order.invalidate(name, async () => {
    if (!transport.hasNotices) await stamp(parts, name);
    // A tag's cell has no entry, so this only carries the notice.
    await publish(parts, { type: 'remove' }, { type: 'expire', name });
  });
  host.core.memory.invalidateTag(tag, 'stale');
  const expired = order.track(announced.then(() => expireWatchers(parts, name)));
  return retries.attempt('revoke', name, expired, () => revokeLate(parts, name));
}

/** Beats any process's load of a key. The entry stays, and `expires` says whether it is now stale. */
export function endLease(parts: Parts, key: string, expires?: (entry: StoredEntry) => boolean) {
  const { order, reads } = parts;
  const name = nameOf(KEY, key);
  const quiet = { type: 'quiet', name, keepsSources: true } as const;
  return order.change(name, [], async () => {
    for (;;) {
      let entry: StoredEntry | undefined;
      try {
        entry = await reads.fetch(key);
      } catch (error) {
        if (!(error instanceof RunCacheError) || error instanceof StoreError) throw error;
        // A record that cannot be read here cannot be written again.
        return void (await removeEntry(parts, quiet));
      }
      if (!entry) {
        if (await removeEntry(parts, quiet, '')) return undefined;
      } else if (!entry.details?.stale && expires?.(entry)) {
        if (await expireEntry(parts, entry)) return entry;
      } else {
        const write = { ...again(entry), freshFor: entry.expiresAt - Date.now(), notice: quiet };
        const terms = { ifVersion: entry.version, keepMark: true, keepDeadline: true };
        if ((await put(parts, write, terms)).entry) return entry;
      }
    }
  });
}

async function expireWatchers(parts: Parts, name: string): Promise<string[]> {
  // Listed first, since an entry that is written again is listed again.
  const keys = new Set<string>();
  for await (const page of parts.transport.pages('watchers', name))
    for (const watcher of page) keys.add(textOf(parseWatcher(watcher).name));

  const tagged: string[] = [];
  const hasTag = (entry: StoredEntry) => entry.links.some((link) => link.name === name);
  await new Pacer().each([...keys], async (key) => {
    const entry = await endLease(parts, key, hasTag);
    if (entry && hasTag(entry)) tagged.push(key);
  });
  return tagged;
}

/** Returns `false` if the entry has changed since it was read. */
async function expireEntry(parts: Parts, entry: StoredEntry): Promise<boolean> {
  const { key, version, links } = entry;
  const { autoRefetch, timing, ttl } = specOf(entry);
  const isKept = !!autoRefetch || graceOf(timing, ttl) > 0;
  const notice = { type: 'expire', name: nameOf(KEY, key), keepsSources: isKept } as const;
  const keep = async () => {
    const write = { ...again(entry), freshFor: 0, notice };
    const written = await put(parts, write, { ifVersion: version, keepMark: autoRefetch });
    return written.entry && written.before;
  };
  const before = await (isKept ? keep() : removeEntry(parts, notice, version, links));
  if (!before) return false;

  expiredEarly(parts, notice, entry);
  if (autoRefetch) return true;
  parts.host.outdate({ key, kind: 'changed' });
  if (before.isWatched) await sweep(parts, notice.name);
  return true;
}

function again(entry: StoredEntry) {
  const { value, updatedAt } = entry;
  return { ...sameInputs(entry), spec: specOf(entry), value, updatedAt };
}
