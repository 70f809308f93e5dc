import { isLive, type Entry, type Spec } from './entry';
import { PendingWrite } from './pending-write';

/** A read, change and write of one key, such as `incr`. It keeps all of the entry but its value. */
export class InPlaceChange extends PendingWrite {
  declare readonly spec: Spec;
  override expiresAt: number | undefined = undefined;
  /** The entry that it read. A shared store takes the write only over the same one. */
  base: Entry | undefined;
  /** Set by a shared store that holds another entry than `base`. */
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

  /** It keeps its turn for the next attempt. */
  override land(): void {
    if (!this.hasConflict || this.isClosed) super.land();
  }

  override retimed(ttl: number, expiresAt: number): void {
    if (!this.#kept) return;
    this.#kept.ttl = ttl;
    this.expiresAt = expiresAt;
  }
}

/** By shape, since a store may come from the package's other build. */
export function isInPlace(write: PendingWrite | undefined): write is InPlaceChange {
  return !!write?.retimed;
}
