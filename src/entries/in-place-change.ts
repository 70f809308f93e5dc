import { isLive, type Entry, type Spec } from './entry';
import { PendingWrite } from './pending-write';

/** An atomic read-modify-write of one key, such as `incr`. It changes only the entry's value. */
export class InPlaceChange extends PendingWrite {
  declare readonly spec: Spec;
  override expiresAt: number | undefined = undefined;
  /** The entry that was read. A store accepts the write only if it still holds this entry. */
  base: Entry | undefined;
  /** Set by the store if its entry is not `base`, so that the update is retried. */
  hasConflict = false;
  #kept: { ttl: number } | undefined;

  /** Starts an attempt on what a read found, and returns the options to write with. */
  rebase(found: Entry | undefined): Spec {
    const entry = isLive(found) ? found : undefined;
    this.base = found;
    this.expiresAt = entry?.value === undefined ? undefined : entry.expiresAt;
    this.hasConflict = false;
    return (this.#kept = entry
      ? { key: entry.key, ttl: entry.ttl, ...entry.details?.spec }
      : this.spec);
  }

  /** After a conflict, the update keeps its place in the key's queue for the retry. */
  override land(): void {
    if (!this.hasConflict || this.isClosed) super.land();
  }

  override retimed(ttl: number, expiresAt: number): void {
    if (!this.#kept) return;
    this.#kept.ttl = ttl;
    this.expiresAt = expiresAt;
  }
}

/** Avoids `instanceof`, since a store may come from the package's other build (ESM or CJS). */
export function isInPlace(write: PendingWrite | undefined): write is InPlaceChange {
  return !!write?.retimed;
}
