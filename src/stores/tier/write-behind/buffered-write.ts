import type { Spec } from '../../../entries/entry';
import { jittered } from '../../../entries/timing';
import { isCurrent, keepCopy } from '../operations/keep';
import type { Parts } from '../operations/parts';
import { overwrite } from '../operations/put';
import { removeEntry } from '../operations/remove-entry';
import { sweep } from '../operations/sweep';
import { linkNames } from '../records/links';
import { KEY, nameOf } from '../records/names';
import { decodeEntry, draftOf, encodeEntry, type StoredEntry } from '../records/stored-entry';

/** A write that has resolved, but is not known to be in the store. */
export interface BufferedWrite {
  readonly spec: Spec;
  /** A void write has none. It still removes the value that it replaced. */
  readonly entry?: StoredEntry;
  readonly bytes: number;
  /** Set while it is on its way. */
  sending?: Promise<void>;
  /** A later change is queued behind it, so it can no longer answer a read. */
  isFollowed?: boolean;
}

/** Encodes the value now, so that a bad one fails its own call and a later mutation is not stored. */
export function prepare({ host, transport }: Parts, spec: Spec, value: unknown) {
  const { key } = spec;
  const { serializer } = host.settings;
  const freshFor = jittered(spec.timing, spec.ttl);
  const expiresAt = Date.now() + freshFor;
  const { head, body } = encodeEntry(
    draftOf(spec, value),
    serializer,
    transport.backend.holdsBytes,
  );
  const bytes = key.length + JSON.stringify(head).length + body.length;
  const cell = { body, freshFor, version: '' };
  const entry = decodeEntry(key, cell, head, { expiresAt, expiredBy: expiresAt }, serializer);
  return { spec: { ...spec, metadata: entry.details?.spec.metadata }, entry, bytes };
}

export function liveEntry(write: BufferedWrite | undefined): StoredEntry | undefined {
  return write?.entry && write.entry.expiresAt > Date.now() ? write.entry : undefined;
}

/** Takes its place among the cache's changes at once, and does nothing if it is unwanted by its turn. */
export async function land(parts: Parts, write: BufferedWrite, isWanted: () => boolean) {
  const { near, order, deadlines } = parts;
  const { spec } = write;
  const name = nameOf(KEY, spec.key);
  near.forget(name);
  const since = near.changes.clock;
  const written = await order.change(name, linkNames(spec), async () => {
    if (!isWanted()) return undefined;
    const live = liveEntry(write);
    if (live) {
      const { value, updatedAt, expiresAt } = live;
      const notice = { type: 'set', name } as const;
      const freshFor = expiresAt - Date.now();
      return overwrite(parts, { spec, value, updatedAt, freshFor, notice });
    }
    const before = await removeEntry(parts, { type: 'delete', name });
    if (write.entry) deadlines.follow({ ...write.entry, version: parts.ids.next() });
    return { before, entry: undefined, reliesOn: undefined };
  });
  const { entry, before, reliesOn } = written ?? {};
  if (entry && isWanted()) {
    if (reliesOn && isCurrent(parts, entry, reliesOn, since)) keepCopy(parts, entry, reliesOn);
    deadlines.follow(entry);
  }
  if (before?.isWatched) await sweep(parts, name);
}
