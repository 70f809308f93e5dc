import type { Slot } from '../../../structures/columns';
import { RecentIds } from '../recent-ids';
import { startingWith } from '../records/names';
import type { StoredEntry } from '../records/stored-entry';
import { Table } from './table';

/** The most expiry times that one cache tracks, not counting those of its near copies. */
const MAX_DEADLINES = 100_000;

/** Tracks when the entries that this cache has seen expire, since stores drop them silently. */
export class Deadlines {
  readonly #isHeard: (key: string) => boolean;
  readonly #onExpire: (entry: StoredEntry) => void;
  readonly #followed: Table = new Table((slot, reason) => {
    return reason === 'expire' ? this.#expire.bind(this, this.#entryIn(slot)) : undefined;
  }, true);
  /**
   * Versions that have expired, so that a read in flight at the time cannot fire `EXPIRE` again.
   */
  readonly #expired = new RecentIds();

  constructor(isHeard: (key: string) => boolean, onExpire: (entry: StoredEntry) => void) {
    this.#isHeard = isHeard;
    this.#onExpire = onExpire;
    const limits = { maxEntries: MAX_DEADLINES, maxBytes: Infinity };
    this.#followed.setLimits({ evictionPolicy: 'FIFO', ...limits });
  }

  /** Tracks an entry's expiry, if a listener or the entry's dependents need it. */
  follow(entry: StoredEntry): void {
    const { key, version, expiresAt, expiredBy, details } = entry;
    if (expiresAt === Infinity || details?.stale) return;
    const now = Date.now();
    const known = this.#entry(key);
    if (known?.outlivedByDependents && known.version === version) return;
    if (expiredBy <= now) return this.#expire(entry);
    if (expiresAt <= now || entry.outlivedByDependents || this.#isHeard(key))
      this.#followed.write({ key, ttl: expiredBy - now }, entry);
  }

  /** Stops tracking a changed key. If it had already expired, `EXPIRE` may still have to fire. */
  drop(key: string, mayHaveExpired: boolean): void {
    const entry = this.#entry(key);
    if (!entry) return;
    this.#followed.delete(key);
    if (mayHaveExpired && entry.expiresAt <= Date.now()) this.#expire(entry);
  }

  clear(prefix = ''): void {
    this.#followed.flush(prefix ? startingWith(prefix) : undefined);
  }

  /** Stops tracking for good. */
  stop(): void {
    this.#followed.setLimits({ evictionPolicy: 'FIFO', maxEntries: 0, maxBytes: Infinity });
    this.clear();
  }

  #entry(key: string): StoredEntry | undefined {
    if (this.#followed.isEmpty) return undefined;
    return this.#followed.read(key)?.value as StoredEntry | undefined;
  }

  #entryIn(slot: Slot): StoredEntry {
    return this.#followed.table.value(slot) as StoredEntry;
  }

  #expire(entry: StoredEntry): void {
    if (this.#followed.isOff || this.#expired.has(entry.version)) return;
    this.#expired.add(entry.version);
    this.#onExpire(entry);
  }
}
