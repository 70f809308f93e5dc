import type { Feed } from '../backend';
import type { Edit, Tidy } from './edit';
import type { CellRecord, WatcherRecord } from './records';

export const PAGE_SIZE = 256;

export interface Records<T> {
  items: T[];
  /** Pass this back to get the next page. `undefined` on the last page. */
  cursor?: unknown;
}

/** An expired cell, or an expired watcher or row of one. */
export type Ended = { name: string } & Omit<Tidy, 'type'>;

export interface EndedPage extends Records<Ended> {
  /** Set by an engine that paces the clean-up itself, to have the next page read at once. */
  hasMore?: boolean;
}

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
  ended?(cursor: unknown): Promise<EndedPage>;
  /** Resolves once the audience has received every invalidation message published so far. */
  catchUp?(): Promise<void>;
  close(): Promise<void> | void;
}
