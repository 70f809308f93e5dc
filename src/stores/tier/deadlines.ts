import { EventBus } from '../../events/event-bus';
import { Log } from '../../events/log';
import { KEY, nameOf, startingWith } from './names';
import { QuietMemory } from './near-cache';
import type { Parts } from './parts';
import { RecentIds } from './recent';
import type { StoredEntry } from './stored-entry';

/** The most deadlines that one cache follows, beyond those of its near copies. */
const MAX_DEADLINES = 100_000;

/** Fires `EXPIRE` for the entries that this cache has seen: a store drops them without a word. */
export class Deadlines {
  readonly #parts: Parts;
  readonly #followed: QuietMemory;
  /** A read that was on its way at the deadline must not fire the event again. */
  readonly #expired = new RecentIds();

  constructor(parts: Parts) {
    this.#parts = parts;
    const bus = new EventBus(new Log());
    bus.on('expire', ({ value }: { value: StoredEntry }) => this.#expire(value));
    this.#followed = new QuietMemory(bus);
    const limits = { maxEntries: MAX_DEADLINES, maxBytes: Infinity };
    this.#followed.setLimits({ evictionPolicy: 'FIFO', ...limits });
  }

  /** Waits for an entry's deadline, if anything here needs it. */
  follow(entry: StoredEntry): void {
    const { key, version, expiresAt, expiredBy, details } = entry;
    if (expiresAt === Infinity || details?.stale || this.#parts.isClosed) return;
    const now = Date.now();
    const known = this.#entry(key);
    if (known?.outlivedByDependents && known.version === version) return;
    if (expiredBy <= now) return this.#expire(entry);
    const isHeard = this.#parts.core.bus.hearsKey('expire', key);
    if (isHeard || expiresAt <= now || entry.outlivedByDependents)
      this.#followed.write({ key, ttl: expiredBy - now }, entry);
  }

  /** The key has changed. If that was because it expired, the event may be yet to fire. */
  drop(key: string, mayHaveExpired: boolean): void {
    const entry = this.#entry(key);
    if (!entry) return;
    this.#followed.delete(key);
    if (mayHaveExpired && entry.expiresAt <= Date.now()) this.#expire(entry);
  }

  clear(prefix = ''): void {
    this.#followed.flush(prefix ? startingWith(prefix) : undefined);
  }

  #entry(key: string): StoredEntry | undefined {
    if (this.#followed.entries.table.size === 0) return undefined;
    return this.#followed.read(key)?.value as StoredEntry | undefined;
  }

  #expire(entry: StoredEntry): void {
    const { counts, events, remover } = this.#parts;
    const { key, version } = entry;
    if (this.#expired.has(version)) return;
    this.#expired.add(version);
    counts.expirations++;
    events.emit('expire', key, () => entry);
    if (entry.outlivedByDependents) void remover.sweep(nameOf(KEY, key));
  }
}
