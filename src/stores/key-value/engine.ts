import { isObject, RunCacheError } from '../../errors';
import type { Feed } from '../backend';
import { current, endOfState, type CellState } from '../cell-state';
import type { Edit, Tidy } from './edit';

export const PAGE_SIZE = 256;

export interface Records<T> {
  items: T[];
  /** Pass this back to get the next page. `undefined` on the last page. */
  cursor?: unknown;
}

/** An expired cell, or an expired watcher or row of one. */
export type Ended = { name: string } & Omit<Tidy, 'type'>;

export type Notice = Parameters<Feed['notice']>;

/** How an engine passes on what it hears from other processes. */
export interface Audience extends Pick<Feed, 'notice' | 'error'> {
  /**
   * Call when invalidation messages may have been missed. An engine must fail its calls for as long
   * as it cannot receive them.
   */
  missed(): void;
  /** The longest that any of the caches waits for a call. */
  timeout(): number;
}

/** What differs between key-value stores. All the caches on one store share one engine. */
export interface Engine {
  /** Set if commits must not overlap. Otherwise they may, though never on the same cell. */
  readonly isSerial?: boolean;
  now(): number;
  /** Returns a record for each name. Records may include expired parts. */
  read(names: string[]): Promise<CellRecord[]>;
  /** Loads each edit's cell, runs the edit and saves the result. */
  commit(edits: Edit[], notices: () => Notice[]): Promise<void>;
  /** Includes at least the cells whose names have the prefix. */
  cells(prefix: string, cursor: unknown): Promise<Records<CellRecord>>;
  /** Lists one cell's watchers or, with no name, all the watchers that must be freed one by one. */
  watchers(name: string | undefined, cursor: unknown): Promise<Records<WatcherRecord>>;
  /** Lists expired records, for an engine where scanning `cells` and `watchers` does not suit. */
  ended?(cursor: unknown): Promise<Records<Ended>>;
  /** Resolves once the audience has received every invalidation message published so far. */
  catchUp?(): Promise<void>;
  close(): Promise<void> | void;
}

const FORMAT = 1;

/** A summary of a cell's reverse index, so that reads and writes need not scan it. */
export interface Tally {
  count: number;
  /** Watchers that had expired by this time are not in the count. */
  since: number;
  endsAt?: number;
  /** For Keyv, the number of levels of watcher pages below the root. */
  depth?: number;
}

export interface CellRecord extends CellState {
  name: string;
  tally?: Tally;
  /** Not stored in the record. An engine that knows it adds it when reading. */
  revokedAt?: number;
}

export interface WatcherRecord {
  name: string;
  watcher: string;
  endsAt?: number;
}

export function endOf(part: { endsAt?: number }): number {
  return part.endsAt ?? Infinity;
}

/** The record without its expired parts. */
export function live({ name, tally, ...state }: CellRecord, now: number): CellRecord {
  return { name, ...current(state, now), tally: tally && endOf(tally) > now ? tally : undefined };
}

export function isEmpty(record: CellRecord): boolean {
  return endOfState(record) === 0 && !record.tally;
}

export function encode(record: object): string {
  return JSON.stringify({ format: FORMAT, ...record });
}

/** Parses a record. Throws on a damaged or unknown format, so that it is never overwritten. */
export function decode<T>(text: unknown): T {
  let cause: unknown;
  try {
    const record: unknown = JSON.parse(text as string);
    if (isObject(record) && 'format' in record && record.format === FORMAT) return record as T;
  } catch (error) {
    cause = error;
  }
  throw unreadable(cause);
}

export function unreadable(cause?: unknown): RunCacheError {
  const message = 'The store holds a record that is damaged, foreign or from a newer version';
  return new RunCacheError('BAD_ENTRY', message, { cause });
}

/** A fixed-length hex name for any text, which is a valid key in every engine. */
export async function digest(text: string): Promise<string> {
  const hash = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(text));
  return Array.from(new Uint8Array(hash), (byte) => byte.toString(16).padStart(2, '0')).join('');
}
