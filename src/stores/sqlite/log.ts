import type { Feed } from '../backend';
import type { Database, Statement } from './driver';

/** How many changes a cache may fall behind by before it has to drop its near copies. */
const CHANGES_KEPT = 10_000;

/** The latest changes, in the order of their commits. It carries notices between connections. */
export class Log {
  readonly #feed: Feed;
  readonly #maxStaleness: number;
  readonly #append: Statement;
  readonly #prune: Statement;
  readonly #after: Statement<[id: number, notice: string | null, hadEntry: number]>;
  #heardTo: number;
  #polledAt = 0;
  #isPolling = false;

  constructor(db: Database, feed: Feed, maxStaleness: number) {
    this.#feed = feed;
    this.#maxStaleness = maxStaleness;
    this.#append = db.prepare('INSERT INTO log (cell, notice, hadEntry) VALUES (?, ?, ?)');
    this.#prune = db.prepare('DELETE FROM log WHERE id <= (SELECT indexedTo FROM totals) - ?');
    this.#after = db.prepare('SELECT id, notice, hadEntry FROM log WHERE id > ? ORDER BY id');
    this.#after.raw();
    this.#heardTo = db.prepare<number>('SELECT max(id) FROM log').pluck().get() ?? 0;
  }

  /** Returns the change's number. */
  append(cell: number | undefined, notice?: string, hadEntry = false): number {
    return this.#append.run(cell, notice, Number(hadEntry)).lastInsertRowid;
  }

  prune(): void {
    this.#prune.run(CHANGES_KEPT);
  }

  /** Hears a change of our own without a query, if it is the next one. */
  committed(id: number, notice: string | undefined, hadEntry: boolean): void {
    if (id !== this.#heardTo + 1 || this.#isPolling) return;
    this.#heardTo = id;
    if (notice !== undefined) this.#feed.notice(notice, hadEntry);
  }

  /** For a process too busy to run its timers. */
  pollIfLate(now: number): void {
    if (now - this.#polledAt > this.#maxStaleness / 2) this.poll();
  }

  poll(): void {
    // A listener may call the cache.
    if (this.#isPolling) return;
    this.#isPolling = true;
    try {
      const now = Date.now();
      for (const [id, notice, hadEntry] of this.#after.all(this.#heardTo)) {
        if (id !== this.#heardTo + 1) this.#feed.reset();
        this.#heardTo = id;
        if (notice !== null) this.#feed.notice(notice, hadEntry === 1);
      }
      this.#polledAt = now;
      this.#feed.vouch(now + this.#maxStaleness);
    } finally {
      this.#isPolling = false;
    }
  }
}
