import type { Feed } from '../backend';
import type { Database, Statement } from './database';

/** How many changes a cache may fall behind by before it has to drop its near copies. */
const CHANGES_KEPT = 10_000;

type Change = [id: number, notice: string | null, hadEntry: number];

/** Recent changes in commit order, which carry invalidation messages between connections. */
export class Log {
  readonly #append: Statement;
  readonly #prune: Statement;
  readonly #after: Statement<Change>;
  /** What the transaction under way has appended. */
  #appended: Change[] = [];
  #heardTo: number;
  #polledAt = 0;
  #isPolling = false;

  constructor(
    db: Database,
    private readonly feed: Feed,
    private readonly maxStaleness: number,
  ) {
    this.#append = db.prepare('INSERT INTO log (cell, notice, hadEntry) VALUES (?, ?, ?)');
    this.#prune = db.prepare('DELETE FROM log WHERE id <= (SELECT indexedTo FROM totals) - ?');
    this.#after = db.prepare('SELECT id, notice, hadEntry FROM log WHERE id > ? ORDER BY id');
    this.#after.raw();
    this.#heardTo = db.prepare<number>('SELECT max(id) FROM log').pluck().get() ?? 0;
  }

  begin(): void {
    this.#appended = [];
  }

  append(cell: number | undefined, notice: string | null = null, hadEntry = false): void {
    const id = this.#append.run(cell, notice, Number(hadEntry)).lastInsertRowid;
    this.#appended.push([id, notice, Number(hadEntry)]);
  }

  prune(): void {
    this.#prune.run(CHANGES_KEPT);
  }

  /** Delivers our own changes to the feed. Needs no query unless another's came before them. */
  committed(): void {
    const changes = this.#appended.splice(0);
    const firstId = changes[0]?.[0];
    if (firstId !== undefined) this.#hear(firstId === this.#heardTo + 1 ? changes : undefined);
  }

  /** Polls if the timer is overdue, as in a process that is too busy to run its timers. */
  pollIfLate(now: number): void {
    if (now - this.#polledAt > this.maxStaleness / 2) this.poll();
  }

  poll(): void {
    this.#hear();
  }

  #hear(own?: Change[]): void {
    // Guard against re-entry, since an event listener may call the cache.
    if (this.#isPolling) return;
    this.#isPolling = true;
    try {
      const now = Date.now();
      for (const [id, notice, hadEntry] of own ?? this.#after.all(this.#heardTo)) {
        if (id !== this.#heardTo + 1) this.feed.reset();
        this.#heardTo = id;
        if (notice !== null) this.feed.notice(notice, hadEntry === 1);
      }
      if (own) return;
      this.#polledAt = now;
      this.feed.vouch(now + this.maxStaleness);
    } finally {
      this.#isPolling = false;
    }
  }
}
