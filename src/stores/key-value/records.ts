import { isObject, RunCacheError } from '../../errors';
import { current, endOfState, type CellState } from '../cell-state';

const FORMAT = 1;

/** Stands in for a cell's watchers, so that no read or write has to go through them. */
export interface Tally {
  count: number;
  /** Watchers that had run out by this time are not in the count. */
  since: number;
  endsAt?: number;
  /** In Keyv, the levels of pages below the first. */
  depth?: number;
}

export interface CellRecord extends CellState {
  name: string;
  tally?: Tally;
  /** Never stored here: an engine that knows it adds it to what it reads. */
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

/** The record without what has run out. */
export function live({ name, tally, ...state }: CellRecord, now: number): CellRecord {
  return { name, ...current(state, now), tally: tally && endOf(tally) > now ? tally : undefined };
}

export function isEmpty(record: CellRecord): boolean {
  return endOfState(record) === 0 && !record.tally;
}

export function encode(record: object): string {
  return JSON.stringify({ format: FORMAT, ...record });
}

/** Refuses what this version did not write, so that it is never written over. */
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

/** A short name for text of any length, which no engine's rules for keys can change. */
export async function digest(text: string): Promise<string> {
  const hash = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(text));
  return Array.from(new Uint8Array(hash), (byte) => byte.toString(16).padStart(2, '0')).join('');
}
