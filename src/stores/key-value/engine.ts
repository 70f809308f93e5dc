import type { Feed } from '../backend';
import type { Edit, Tidy } from './edit';
import type { CellRecord, WatcherRecord } from './records';

export const PAGE_SIZE = 256;

export interface Records<T> {
  items: T[];
  /** Passed back for the next page, and `undefined` on the last. */
  cursor?: unknown;
}

/** A cell that has run out, or one of its watchers or rows. */
export type Ended = { name: string } & Omit<Tidy, 'type'>;

export type Notice = Parameters<Feed['notice']>;

/** How an engine passes on what it hears from other processes. */
export interface Audience extends Pick<Feed, 'notice' | 'error'> {
  /** Notices may have been missed. An engine must fail its calls while it cannot hear them. */
  missed(): void;
  /** The longest that any of the caches waits for a call. */
  timeout(): number;
}

/** What differs between key-value stores. All the caches on one store share one engine. */
export interface Engine {
  /** Its commits must not overlap. Others' may, though never on one cell. */
  readonly isSerial?: boolean;
  now(): number;
  /** A record for each name. It may hold parts that have run out. */
  read(names: string[]): Promise<CellRecord[]>;
  /** Loads each edit's cell, runs the edit and saves the result. */
  commit(edits: Edit[], notices: () => Notice[]): Promise<void>;
  /** Includes at least the cells whose names have the prefix. */
  cells(prefix: string, cursor: unknown): Promise<Records<CellRecord>>;
  /** The watchers of one cell or, with no name, those of all that need to be freed one by one. */
  watchers(name: string | undefined, cursor: unknown): Promise<Records<WatcherRecord>>;
  /** What has run out, if going through `cells` and `watchers` is not the way to find it. */
  ended?(cursor: unknown): Promise<Records<Ended>>;
  /** Resolves once the audience has had every notice published so far. */
  catchUp?(): Promise<void>;
  close(): Promise<void> | void;
}
