// The part of better-sqlite3 that the store uses, so that building needs neither it nor its types.
import { RunCacheError } from '../../errors';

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
  prepare<Row>(sql: string): Statement<Row>;
  exec(sql: string): void;
  transaction<A extends unknown[], R>(task: (...args: A) => R): { immediate(...args: A): R };
  close(): void;
}

type Driver = new (path: string, options: { timeout: number }) => Database;

export async function loadDriver(): Promise<Driver> {
  // @ts-expect-error The driver is an optional peer, and has no types.
  const loaded = (await import('better-sqlite3').catch((cause: unknown) => {
    const message =
      'SqliteStore could not load better-sqlite3. Install it with `npm install better-sqlite3@12`.';
    throw new RunCacheError('UNSUPPORTED', message, { cause });
  })) as { default: Driver };
  return loaded.default;
}

/** The code of an error from SQLite or the file system, without SQLite's extension to it. */
export function codeOf(error: unknown): string {
  return String((error as { code?: unknown } | undefined)?.code)
    .split('_', 2)
    .join('_');
}
