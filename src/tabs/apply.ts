import { specOf, withOptionsOf, type Entry, type Spec } from '../entries/entry';
import type { Memory } from '../entries/memory';
import { FILL, PendingWrite } from '../entries/pending-write';
import { NO_SLOT } from '../structures/columns';
import type { Amendment, Removal, Write } from './messages';

/** Another tab's change. With a load's rank, it cancels local loads but no pending `set`. */
class RemoteWrite extends PendingWrite {
  constructor(
    spec: Spec,
    override readonly expiresAt?: number,
    override readonly isUnchanged?: boolean,
  ) {
    super(spec.key, FILL, spec);
  }
}

/** An entry as it stands. Unlike `read`, this expires nothing and calls no listener. */
export function entryOf({ entries: { table } }: Memory, key: string): Entry | undefined {
  const slot = table.slotOf(key);
  return slot === NO_SLOT ? undefined : table.entryAt(slot);
}

export function hasValue(memory: Memory, key: string): boolean {
  return entryOf(memory, key)?.value !== undefined;
}

/** Stores another tab's entry. A local source is kept, with its own options. */
export function applyWrite(memory: Memory, { entry, unchanged }: Write & { type: 'write' }): void {
  const { key, ttl, details } = entry;
  const own = memory.read(key)?.details?.spec;
  const sent = specOf(entry);
  // An empty list replaces the old entry's, where a missing one would inherit it.
  const spec: Spec = own?.source
    ? { ...withOptionsOf(entry, own), metadata: sent.metadata ?? own.metadata }
    : { ...sent, tags: sent.tags ?? [], dependencies: sent.dependencies ?? [] };
  const expiresAt =
    spec.ttl < ttl ? Math.min(entry.expiresAt, entry.updatedAt + spec.ttl) : entry.expiresAt;
  land(memory, new RemoteWrite(spec, expiresAt, unchanged && hasValue(memory, key)), (write) => {
    for (const input of details?.recordedInputs ?? []) memory.record(write, input);
    memory.write(spec, entry.value, write);
  });
}

/** Removes a key's value, but keeps any source so that it can load a new one. */
export function applyDrop(memory: Memory, key: string): void {
  const own = memory.read(key)?.details?.spec;
  if (own?.source && !own.readThrough) {
    land(memory, new RemoteWrite(own), (write) => memory.write(own, undefined, write));
  } else {
    land(memory, new RemoteWrite({ key, ttl: Infinity }), (write) => memory.delete(key, write));
  }
}

export function applyAmendment(memory: Memory, change: Amendment): void {
  const patch = change.type === 'ttl' ? { ttl: change.ttl } : { metadata: change.metadata };
  if (memory.read(change.key)) memory.amend(change.key, patch);
}

export function applyRemoval(memory: Memory, removal: Removal): unknown {
  switch (removal.type) {
    case 'delete':
      return memory.delete(removal.key);
    case 'dependents':
      return memory.invalidateDependents(removal.key);
    case 'tag':
      return memory.invalidateTag(
        removal.tag,
        removal.expires ? 'stale' : removal.keepSources ? 'sources' : undefined,
      );
    case 'flush':
      return memory.flush(removal.pattern);
    case 'pattern':
      return memory.deleteMatching(
        removal.pattern,
        (key) => !removal.except.has(key) && memory.delete(key),
      );
  }
}

function land(memory: Memory, write: RemoteWrite, apply: (write: RemoteWrite) => void): void {
  void memory.pending.closeAfter(memory.open(write), () => apply(write));
}
