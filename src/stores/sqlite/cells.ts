import { fnv1a } from '../../util/fnv';
import type { Body, Command, Page } from '../backend';
import { endOfSpan, endOfState, type CellState } from '../cell-state';
import type { Database } from './database';
import { HAS_PREFIX } from './schema';

const PAGE_SIZE = 1000;
const LASTS = '(endsAt IS NULL OR endsAt > @now)';
const CLAIMS = ['mark', 'markEndsAt', 'lease', 'leaseEndsAt'];
const ENTRY =
  'version createdAt isLinked staleAt endsAt writtenAt size bytes digest head body'.split(' ');

type Time = number | null;
type EntryRow = [
  hits: number | null,
  version: string,
  createdAt: number,
  staleAt: Time,
  endsAt: Time,
  head: string | null,
  body: Body,
  /** Set if text has been read as bytes. */
  isText?: number,
];
type Row = [
  id: number,
  size: number,
  hasWatchers: number,
  mark: string | null,
  markEndsAt: Time,
  lease: string | null,
  leaseEndsAt: number,
  isLinked: number,
  ...entry: EntryRow,
];

/** A cell as stored in its row, including any expired parts. */
export interface Stored extends CellState {
  id?: number;
  size: number;
  hits: number;
  /** `false` only if the cell is known to have no watchers. */
  mayBeWatched: boolean;
}

const ABSENT: Stored = { size: 0, hits: 0, mayBeWatched: true };

export function sizeOf(name: string, { head, body }: { head: string; body: Body }): number {
  return Buffer.byteLength(name) + Buffer.byteLength(head) + Buffer.byteLength(body);
}

function statements(db: Database) {
  // Select only the columns needed: returning one costs about as much as finding the row.
  const load = <T>(columns: string) =>
    db.prepare<T>(`SELECT ${columns} FROM cells LEFT JOIN facts USING (id) WHERE name = ?`).raw();
  const entry = 'hits, version, cells.createdAt, staleAt, endsAt, head';
  const cell = `id, size, EXISTS (SELECT 1 FROM watchers WHERE name = cells.name),
    mark, markEndsAt, lease, leaseEndsAt, isLinked, ${entry}`;
  const body = db.cutsAtNul ? `, CAST(body AS BLOB), typeof(body) = 'text'` : ', body';
  const list = (sql: string) => db.prepare<string>(`${sql} LIMIT ${PAGE_SIZE}`).pluck();
  /** Builds a function that updates or inserts a row with these columns, and returns its id. */
  const upsert = (columns: string[]) => {
    const [names, slots] = [columns.join(), columns.map(() => '?').join()];
    const insert = db.prepare(`INSERT INTO cells (${names}, name) VALUES (${slots}, ?)`);
    const update = db.prepare(`UPDATE cells SET (${names}) = (${slots}) WHERE id = ?`);
    return (id: number | undefined, name: string, values: unknown[]) => {
      if (id === undefined) return insert.run(...values, name).lastInsertRowid;
      update.run(...values, id);
      return id;
    };
  };
  return {
    head: load<Row>(cell),
    whole: load<Row>(cell + body),
    entry: load<EntryRow>(entry + body),
    saveClaims: upsert(CLAIMS),
    saveAll: upsert([...CLAIMS, ...ENTRY]),
    delete: db.prepare('DELETE FROM cells WHERE id = ?'),
    deleteFacts: db.prepare('DELETE FROM facts WHERE id = ?'),
    addToTotals: db.prepare('UPDATE totals SET entries = entries + ?, size = size + ?'),
    isWatched: db.prepare(`SELECT 1 FROM watchers WHERE name = @name AND ${LASTS} LIMIT 1`),
    watch: db.prepare('INSERT OR REPLACE INTO watchers VALUES (?, ?, ?)'),
    unwatch: db.prepare('DELETE FROM watchers WHERE name = ? AND watcher = ?'),
    watchers: list(
      `SELECT watcher FROM watchers WHERE name = @name AND watcher > @after AND ${LASTS}
       ORDER BY watcher`,
    ),
    // The unary `+` keeps this term off the index, or every page would start at the prefix.
    scan: list(
      `SELECT name FROM cells WHERE name >= @from AND +${HAS_PREFIX} AND name != @after
         AND (leaseEndsAt > @now
           OR iif(version IS NULL, mark IS NOT NULL AND (markEndsAt IS NULL OR markEndsAt > @now), ${LASTS}))
       ORDER BY name`,
    ),
  };
}

/** The `cells` and `watchers` (reverse index) tables. Change them only inside a transaction. */
export class Cells {
  readonly #sql: ReturnType<typeof statements>;

  constructor(db: Database) {
    this.#sql = statements(db);
  }

  load(name: string, part: 'head' | 'whole' = 'head'): Stored {
    const row = this.#sql[part].get(name);
    return row ? fromRow(row) : ABSENT;
  }

  /** Loads only the entry and its hits. The result must not be passed to `save`. */
  loadEntry(name: string): Stored {
    const row = this.#sql.entry.get(name);
    return row
      ? { size: 0, hits: row[0] ?? 0, mayBeWatched: true, entry: entryOf(row, { isLinked: false }) }
      : ABSENT;
  }

  /** Writes a state over a stored row. Returns the row's id, unless the state is empty. */
  save(name: string, stored: Stored, state: CellState, writtenAt?: number, bytes?: number) {
    const sql = this.#sql;
    const { entry, mark, lease } = state;
    const isEmpty = endOfState(state) === 0;
    const isNewEntry = entry && entry !== stored.entry;
    const size = isNewEntry ? sizeOf(name, entry) : entry ? stored.size : 0;
    if (size !== stored.size)
      sql.addToTotals.run(Number(!!entry) - Number(!!stored.entry), size - stored.size);

    let { id } = stored;
    if (id !== undefined && (isEmpty || (stored.entry && !entry))) {
      sql.delete.run(id);
      sql.deleteFacts.run(id);
      id = undefined;
    }
    if (isEmpty) return undefined;

    const values: unknown[] = [mark?.token, mark?.endsAt, lease?.token, lease?.endsAt];
    if (!isNewEntry) return sql.saveClaims(id, name, values);
    const { version, createdAt, isLinked, staleAt, endsAt, head, body } = entry;
    values.push(version, createdAt, Number(isLinked), staleAt, endsAt, writtenAt);
    values.push(size, bytes ?? size, fnv1a(body), head, body);
    return sql.saveAll(id, name, values);
  }

  isWatched(name: string, now: number): boolean {
    return this.#sql.isWatched.get({ name, now }) !== undefined;
  }

  /** Applies a `watch` or `unwatch` to the reverse index. Returns `false` for other commands. */
  changeWatchers(name: string, command: Command, now: number): boolean {
    if (command.type === 'watch')
      this.#sql.watch.run(name, command.watcher, endOfSpan(now, command.span));
    else if (command.type === 'unwatch') this.#sql.unwatch.run(name, command.watcher);
    else return false;
    return true;
  }

  replaceWatcher(name: string, old: string | undefined, watcher: string, endsAt?: number): void {
    if (old !== undefined) this.#sql.unwatch.run(name, old);
    this.#sql.watch.run(name, watcher, endsAt);
  }

  /**
   * Removes a watcher. A cell with no entry loses its mark with its last watcher. Returns the
   * cell's row id if the row was rewritten.
   */
  unwatch(name: string, watcher: string, now: number): number | undefined {
    this.#sql.unwatch.run(name, watcher);
    if (this.isWatched(name, now)) return undefined;
    const stored = this.load(name);
    return stored.entry ? undefined : this.save(name, stored, { lease: stored.lease });
  }

  watchers(name: string, after: unknown = ''): Page {
    return toPage(this.#sql.watchers.all({ name, after, now: Date.now() }));
  }

  scan(prefix: string, after: unknown = ''): Page {
    return toPage(this.#sql.scan.all({ prefix, after, from: after || prefix, now: Date.now() }));
  }
}

function toPage(items: string[]): Page {
  return { items, cursor: items[PAGE_SIZE - 1] };
}

function fromRow(row: Row): Stored {
  const [id, size, hasWatchers, mark, markEndsAt, lease, leaseEndsAt, isLinked, ...entry] = row;
  return {
    id,
    size,
    hits: entry[0] ?? 0,
    mayBeWatched: hasWatchers === 1,
    mark: mark === null ? undefined : { token: mark, endsAt: markEndsAt ?? undefined },
    lease: lease === null ? undefined : { token: lease, endsAt: leaseEndsAt },
    entry: entryOf(entry, { isLinked: isLinked === 1 }),
  };
}

function entryOf(row: EntryRow, { isLinked }: { isLinked: boolean }): CellState['entry'] {
  const [, version, createdAt, staleAt, endsAt, head, body, isText] = row;
  if (head === null) return undefined;
  return {
    head,
    body: isText ? Buffer.from(body).toString() : body,
    version,
    createdAt,
    isLinked,
    staleAt: staleAt ?? undefined,
    endsAt: endsAt ?? undefined,
  };
}
