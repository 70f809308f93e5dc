// The part of better-sqlite3 that the store uses, so that building needs neither it nor its types.
import { messageOf, RunCacheError, StoreError } from '../../errors';
import { StoreRefusal } from '../failures';

export interface Statement<Row = unknown> {
  run(...values: unknown[]): { lastInsertRowid: number };
  get(...values: unknown[]): Row | undefined;
  all(...values: unknown[]): Row[];
  /** Gives each row as its first column. */
  pluck(): this;
  /** Gives each row as an array. */
  raw(): this;
}

export interface Database {
  /** Set if this driver truncates text at the first NUL when reading. */
  readonly cutsAtNul?: boolean;
  prepare<Row>(sql: string): Statement<Row>;
  exec(sql: string): void;
  close(): void;
}

export type Driver = new (path: string, options: { timeout: number }) => Database;

/** Returns a function that runs a task under the write lock, all or nothing. */
export function transactions(db: Database): <T>(task: () => T) => T {
  const [begin, commit] = [db.prepare('BEGIN IMMEDIATE'), db.prepare('COMMIT')];
  return (task) => {
    begin.run();
    try {
      const result = task();
      commit.run();
      return result;
    } catch (error) {
      try {
        db.exec('ROLLBACK');
      } catch {
        // After some failures, SQLite has rolled back by itself.
      }
      throw error;
    }
  };
}

/** SQLite's primary result codes, as `node:sqlite` numbers them. */
const CODES: Record<number, string> = {
  5: 'BUSY',
  8: 'READONLY',
  10: 'IOERR',
  11: 'CORRUPT',
  13: 'FULL',
  26: 'NOTADB',
};

/** The code of a SQLite or file system error, reduced to SQLite's primary result code. */
export function codeOf(error: unknown): string {
  const { code, errcode } = (error ?? {}) as { code?: unknown; errcode?: number };
  return errcode ? `SQLITE_${CODES[errcode & 0xff]}` : String(code).split('_', 2).join('_');
}

const FULL = 'is on a full disk';

const PROBLEMS: Record<string, string> = {
  SQLITE_NOTADB: 'is not a SQLite database',
  SQLITE_CORRUPT: 'is corrupt',
  SQLITE_READONLY: 'is read-only',
  EACCES: 'is read-only or out of reach',
  EROFS: 'is read-only',
  SQLITE_FULL: FULL,
  ENOSPC: FULL,
  SQLITE_IOERR: 'is on a disk that is full or failing',
  SQLITE_BUSY: 'was locked for longer than `busyTimeout`',
};

function describe(path: string, cause: unknown): string {
  return `${path} ${PROBLEMS[codeOf(cause)] ?? 'cannot be used'} (${messageOf(cause)})`;
}

/** Wraps an error in one that names the file and says what is wrong with it. */
export function explain(path: string, cause: unknown): RunCacheError {
  if (cause instanceof RunCacheError) return cause;
  const Failure = PROBLEMS[codeOf(cause)] === FULL ? StoreRefusal : StoreError;
  return new Failure(describe(path, cause), { cause });
}

/** Like `explain`, for a change. A disk that takes no writes may still be read, so it is no outage. */
export function explainWrite(path: string, cause: unknown): RunCacheError {
  if (!/^SQLITE_(IOERR|READONLY)$/.test(codeOf(cause))) return explain(path, cause);
  return new StoreRefusal(describe(path, cause), { cause });
}

export function fullDisk(path: string): RunCacheError {
  return new StoreRefusal(`${path} ${FULL}`);
}
