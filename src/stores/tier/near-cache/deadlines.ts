import { RecentIds, startingWith } from '../records/names';
import type { StoredEntry } from '../records/stored-entry';
import { BoundedTable } from './bounded-table';

/** The most expiry times that one cache tracks, not counting those of its near copies. */
const MAX_DEADLINES = 100_000;

/** Tracks when the entries that this cache has seen expire, since stores drop them silently. */
export class Deadlines {
  readonly #followed: BoundedTable = new BoundedTable((slot, reason) => {
    const entry = this.#followed.entries.table.value(slot) as StoredEntry;
    return reason === 'expired' ? () => this.#expire(entry) : undefined;
  });
  /** The expired versions, so that a read in flight at the time cannot fire `EXPIRE` again. */
  readonly #expired = new RecentIds();

  constructor(
    private readonly isHeard: (key: string) => boolean,
    private readonly onExpire: (entry: StoredEntry) => void,
  ) {
    this.#followed.entries.setObserved(true);
    this.#setLimit(MAX_DEADLINES);
  }

  /** Tracks an entry's expiry, if a listener or the entry's dependents need it. */
  follow(entry: StoredEntry): void {
    const { key, version, expiresAt, expiredBy, details } = entry;
    if (expiresAt === Infinity || details?.stale) return;
    const now = Date.now();
    const known = this.#entry(key);
    if (known?.outlivedByDependents && known.version === version) return;
    if (expiredBy <= now) return this.#expire(entry);
    if (expiresAt <= now || entry.outlivedByDependents || this.isHeard(key))
      this.#followed.put({ key, value: entry, expiresAt: expiredBy });
  }

  /** Stops tracking a changed key, and returns its entry. */
  drop(key: string): StoredEntry | undefined {
    const entry = this.#entry(key);
    if (entry) this.#followed.delete(key);
    return entry;
  }

  /** Like `drop`, for an entry that may have expired before the change, and so owes its event. */
  dropOrExpire(key: string): void {
    const entry = this.drop(key);
    if (entry && entry.expiresAt <= Date.now()) this.#expire(entry);
  }

  clear(prefix = ''): void {
    const { entries } = this.#followed;
    if (!prefix) return entries.clear();
    for (const key of entries.table.keysMatching(startingWith(prefix)))
      entries.remove(entries.table.slotOf(key));
  }

  /** Stops tracking for good. */
  stop(): void {
    this.clear();
    this.#setLimit(0);
  }

  #setLimit(maxEntries: number): void {
    this.#followed.setLimits({ evictionPolicy: 'FIFO', maxEntries, maxBytes: Infinity });
  }

  #entry(key: string): StoredEntry | undefined {
    if (this.#followed.entries.table.size === 0) return undefined;
    return this.#followed.read(key)?.value as StoredEntry | undefined;
  }

  #expire(entry: StoredEntry): void {
    if (this.#followed.isOff || this.#expired.has(entry.version)) return;
    this.#expired.add(entry.version);
    this.onExpire(entry);
  }
}
