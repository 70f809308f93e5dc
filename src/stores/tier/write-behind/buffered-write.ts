import { inherit, type Spec } from '../../../entries/entry';
import { jittered } from '../../../entries/timing';
import type { Admitted } from '../gate/gate';
import type { Parts } from '../operations/parts';
import { decodeEntry, draftOf, encodeEntry, type StoredEntry } from '../records/stored-entry';

/** A write whose call has resolved, but which the store has not acknowledged yet. */
export interface BufferedWrite {
  readonly name: Admitted;
  readonly spec: Spec;
  /** Absent if the write was invalidated. It must then still delete the value that it replaced. */
  entry?: StoredEntry;
  readonly bytes: number;
  /** Whether `createdAt` is final, because we know whether the write replaces an entry. */
  isDated?: boolean;
  /** Set while the write is in flight. */
  sending?: Promise<void>;
  /** A later change is queued behind this write, so reads must not be answered from it. */
  isFollowed?: boolean;
  /** How many times the store has rejected this write while answering other calls. */
  refusals?: number;
}

/**
 * Encodes the value now, so that a bad value fails its own call and later mutation has no effect.
 */
export function prepare(
  parts: Parts,
  name: Admitted,
  whole: Spec,
  value: unknown,
  earlier?: BufferedWrite,
  replaced?: StoredEntry,
): BufferedWrite {
  const { host, transport, ids } = parts;
  // If the earlier buffered write has expired or been invalidated, inherit nothing, even though the
  // store may still hold its tags and dependencies.
  const spec =
    earlier && !replaced ? inherit(whole, { ...whole, tags: [], dependencies: [] }) : whole;
  const isDated = earlier ? earlier.isDated || !replaced : !!replaced;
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
  return { name, spec: { ...spec, metadata: entry.details?.spec.metadata }, entry, bytes, isDated };
}

export function liveEntry(write: BufferedWrite | undefined): StoredEntry | undefined {
  return write?.entry && write.entry.expiresAt > Date.now() ? write.entry : undefined;
}
