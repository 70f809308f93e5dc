import type { Spec } from '../../../entries/entry';
import { jittered } from '../../../entries/timing';
import type { Parts } from '../operations/parts';
import { decodeEntry, draftOf, encodeEntry, type StoredEntry } from '../records/stored-entry';

/** A write that has resolved, but is not known to be in the store. */
export interface BufferedWrite {
  readonly spec: Spec;
  /** A void write has none. It still removes the value that it replaced. */
  entry?: StoredEntry;
  readonly bytes: number;
  /** Its `createdAt` is right: it is known whether it replaces an entry. */
  isDated?: boolean;
  /** Set while it is on its way. */
  sending?: Promise<void>;
  /** A later change is queued behind it, so it can no longer answer a read. */
  isFollowed?: boolean;
  /** How often a store that was answering has failed it. */
  refusals?: number;
}

/** Encodes the value now, so that a bad one fails its own call and a later mutation is not stored. */
export function prepare(
  parts: Parts,
  spec: Spec,
  value: unknown,
  replaced?: StoredEntry,
): BufferedWrite {
  const { host, transport, ids } = parts;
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
  const cell = { body, freshFor, version: ids.next(), createdAt: replaced?.createdAt };
  const entry = decodeEntry(key, cell, head, { expiresAt, expiredBy: expiresAt }, serializer);
  return { spec: { ...spec, metadata: entry.details?.spec.metadata }, entry, bytes };
}

export function liveEntry(write: BufferedWrite | undefined): StoredEntry | undefined {
  return write?.entry && write.entry.expiresAt > Date.now() ? write.entry : undefined;
}
