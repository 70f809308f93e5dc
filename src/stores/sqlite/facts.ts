import { fnv1a } from '../../util/fnv';
import type { Search } from '../backend';
import type { Database, Statement } from './database';
import { HAS_PREFIX } from './schema';

/** A fraction of a millisecond, used to order the uses within one millisecond. */
const TICK = 2 ** -10;

const CONDITIONS: Record<keyof Search, string> = {
  body: 'facts.digest = @body',
  minBytes: 'facts.bytes >= @minBytes',
  maxBytes: 'facts.bytes <= @maxBytes',
  createdAfter: 'facts.createdAt >= @createdAfter',
  createdBefore: 'facts.createdAt <= @createdBefore',
  minHits: 'hits >= @minHits',
  maxHits: 'hits <= @maxHits',
};

function statements(db: Database) {
  const value = <T>(sql: string) => db.prepare<T>(sql).pluck();
  const names = 'SELECT name FROM facts CROSS JOIN cells USING (id)';
  return {
    index: db.prepare(
      `INSERT INTO facts (id, dueAt, usedAt, createdAt, bytes, digest)
       SELECT id,
         iif(version IS NULL, max(iif(mark IS NULL, 0, markEndsAt), ifnull(leaseEndsAt, 0)), endsAt),
         writtenAt, createdAt, bytes, digest
       FROM cells WHERE id IN (SELECT cell FROM log WHERE id > (SELECT indexedTo FROM totals))
       ON CONFLICT DO UPDATE SET dueAt = excluded.dueAt, createdAt = excluded.createdAt,
         usedAt = max(ifnull(usedAt, 0), excluded.usedAt),
         bytes = excluded.bytes, digest = excluded.digest`,
    ),
    markIndexed: db.prepare('UPDATE totals SET indexedTo = (SELECT max(id) FROM log)'),
    isBehind: value<number>('SELECT indexedTo < (SELECT max(id) FROM log) FROM totals'),
    use: db.prepare(
      `UPDATE facts SET hits = hits + ?, usedAt = max(usedAt, ?)
       WHERE id = (SELECT id FROM cells WHERE name = ?) AND createdAt = ?`,
    ),
    touch: db.prepare(
      `UPDATE facts SET usedAt = max(usedAt, ?) WHERE id = (SELECT id FROM cells WHERE name = ?)`,
    ),
    size: value<number>('SELECT size FROM totals'),
    count: value<number>(
      `SELECT entries - (SELECT count(usedAt) FROM facts WHERE dueAt <= ?) FROM totals`,
    ),
    due: value<string>(`${names} WHERE dueAt <= ? LIMIT 1`),
    coldest: value<string>(`${names} WHERE usedAt IS NOT NULL ORDER BY usedAt LIMIT 1`),
    names,
  };
}

/**
 * The indexes for search, expiry and eviction. They are accurate only after `update`, and within
 * the same transaction.
 */
export class Facts {
  readonly #sql: ReturnType<typeof statements>;
  readonly #searches = new Map<string, Statement<string>>();
  /** Hits not yet saved to the file. `createdAt` tells an entry from a later one with its key. */
  readonly uses = new Map<string, { hits: number; usedAt: number; createdAt: number }>();
  /** When entries were last hit in the near cache. */
  readonly #touches = new Map<string, number>();
  #lastUse = 0;

  constructor(private readonly db: Database) {
    this.#sql = statements(db);
  }

  /** A strictly increasing timestamp for a use. */
  stamp(now: number): number {
    return (this.#lastUse = Math.max(now, this.#lastUse + TICK));
  }

  /** Counts a hit if `isUse`, and returns the entry's hits that are not saved yet. */
  unsavedHits(name: string, createdAt: number, isUse: boolean, now: number): number {
    let use = this.uses.get(name);
    if (use?.createdAt !== createdAt) {
      if (!isUse) return 0;
      this.uses.set(name, (use = { hits: 0, usedAt: now, createdAt }));
    }
    if (!isUse) return use.hits;
    use.usedAt = this.stamp(now);
    return ++use.hits;
  }

  touch(name: string, now: number): void {
    this.#touches.set(name, this.stamp(now));
  }

  get unsaved(): number {
    return this.uses.size + this.#touches.size;
  }

  get isBehind(): boolean {
    return this.#sql.isBehind.get() === 1;
  }

  /** The total bytes of all entries. Unlike the indexes, this is always up to date. */
  get size(): number {
    return this.#sql.size.get()!;
  }

  update(): void {
    if (!this.isBehind) return;
    this.#sql.index.run();
    this.#sql.markIndexed.run();
  }

  saveUses(): void {
    for (const [name, { hits, usedAt, createdAt }] of this.uses)
      this.#sql.use.run(hits, usedAt, name, createdAt);
    for (const [name, usedAt] of this.#touches) this.#sql.touch.run(usedAt, name);
    this.forgetUses();
  }

  forgetUses(): void {
    this.uses.clear();
    this.#touches.clear();
  }

  count(now: number): number {
    return this.#sql.count.get(now)!;
  }

  /**
   * The name of a cell whose entry has expired or, if it has no entry, whose mark and lease have.
   */
  due(now: number): string | undefined {
    return this.#sql.due.get(now);
  }

  coldest(): string | undefined {
    return this.#sql.coldest.get();
  }

  search(prefix: string, search: Search): string[] {
    const asked = Object.entries(CONDITIONS)
      .filter(([field]) => search[field as keyof Search] !== undefined)
      .map(([, condition]) => condition);
    const from = asked.length > 0 ? this.#sql.names : 'SELECT name FROM cells';
    const sql = `${from} WHERE ${[...asked, HAS_PREFIX].join(' AND ')}`;
    const statement = this.#searches.get(sql) ?? this.db.prepare<string>(sql).pluck();
    this.#searches.set(sql, statement);
    const body = search.body === undefined ? undefined : fnv1a(search.body);
    return statement.all({ ...search, body, prefix });
  }
}
