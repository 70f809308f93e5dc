import { isObject, RunCacheError } from '../../errors';
import { current, endOfState, type CellState } from '../cell-state';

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
