// The interface that a store backend implements. A backend keeps named cells, one for each key or
// tag, and applies small atomic commands to one cell at a time. The cache builds tags,
// dependencies, leases and the near cache on top of that. `cell-state.ts` is the reference
// implementation of the commands.
//
// The terms used throughout `stores/`:
// - mark: a cell's version token; for a tag, the tag version. Entries that depend on the cell store
//   a copy of it, so clearing the mark invalidates them all at once.
// - watchers: a cell's reverse index, which lists the entries that depend on it.
// - notice: an invalidation message, sent to every cache that shares the store.
// - lease: the right to load a key, held by one load at a time.
import type { Awaitable } from '../util/promises';

/** How long a `revoke` is remembered, in milliseconds, on stores with no invalidation messages. */
export const REVOKE_MEMORY = 600_000;

/** A value as it is stored. A backend gets bytes only if it sets `holdsBytes`. */
export type Body = string | Uint8Array;

/**
 * The current state of a cell, the record that a store keeps for one key or tag. Durations are the
 * milliseconds left by the store's own clock, or `Infinity`.
 */
export interface Cell {
  /** The entry's options and metadata, as opaque text. Set exactly when the cell holds an entry. */
  head?: string;
  /** The entry's value. A `head` read may leave it out. */
  body?: Body;
  /** The size of a body that was left out for being over `maxBodyBytes`. */
  bodyBytes?: number;
  /** A unique id of the write that made the entry. */
  version?: string;
  /** When the entry was first written, in milliseconds since 1970. */
  createdAt?: number;
  /** Milliseconds until the entry is stale. Zero or less if it already is. */
  freshFor?: number;
  /** Milliseconds until the store drops the entry. */
  keepFor?: number;
  /** How often the entry has been read, if the backend counts reads. */
  hits?: number;
  /**
   * The cell's version token (for a tag, the tag version). Entries that depend on this cell store a
   * copy of it, and are invalid once it is cleared or replaced.
   */
  mark?: string;
  /** Milliseconds until the cell's lease expires. Set only while a load holds the lease. */
  leasedFor?: number;
  /** Whether the cell's reverse index lists any dependent entry (a watcher). */
  isWatched?: boolean;
  /**
   * When the cell was last revoked, as a `Date.now()`. Set if the backend has `datesRevokes` and
   * that was in the last ten minutes.
   */
  revokedAt?: number;
}

/**
 * Adds an entry to the reverse index of each of its tags, in the same atomic step as the command
 * that carries this. Only a backend with `takesTags` is given one.
 *
 * The watcher to add is the entry's version, a space and its cell's name. The outcome needs
 * `isWatched` only if the entry's own cell has a mark.
 */
export interface TagStep {
  /** The names of the tags' cells. These cells never hold entries. */
  names: readonly string[];
  /** The least time, in milliseconds, for which the watcher must stay in each reverse index. */
  span: number;
  /** The mark (tag version) to give any of these cells that has none. */
  mark: string;
  /** The mark that each cell must have for the command to apply. `undefined` accepts any. */
  ifMarks?: readonly (string | undefined)[];
}

/**
 * Stores an entry and ends any lease. Replacing an entry also clears the cell's mark, which
 * invalidates the entry's dependents.
 */
export interface PutCommand {
  /** Identifies the command. */
  type: 'put';
  /** The entry's options and metadata, as opaque text. */
  head: string;
  /** The entry's value. */
  body: Body;
  /** A unique id for this write. */
  version: string;
  /** The entry's creation time. Ignored when replacing an entry, whose creation time is kept. */
  createdAt: number;
  /** The milliseconds until the entry is stale, or `Infinity`. */
  freshFor: number;
  /** The milliseconds until the store drops the entry and the cell's mark, or `Infinity`. */
  keepFor: number;
  /** Whether the entry has tags or dependencies. Stored so that `unlessLinked` can test it. */
  isLinked: boolean;
  /** Apply only if the stored entry has this version. `''` means only if there is no entry. */
  ifVersion?: string;
  /** Apply only while this token holds the lease. */
  ifLease?: string;
  /** Do not apply if the stored entry was put with `isLinked`. */
  unlessLinked?: boolean;
  /** Limits `unlessLinked` to entries whose head contains this text. A backend may ignore it. */
  andHeadHas?: string;
  /**
   * Adds the new entry to its tags' reverse indexes, and removes the replaced entry from them. The
   * backend must replace each NUL character in `head` with the next tag's mark.
   */
  tags?: TagStep;
  /** Keeps the cell's mark, so that the entry's dependents stay valid. */
  keepMark?: boolean;
  /** Lets a load that holds the lease keep it. */
  keepLease?: boolean;
  /** Keeps the replaced entry's stale time and expiry, in place of `freshFor` and `keepFor`. */
  keepDeadline?: boolean;
  /** The entry's size as `findKeys` compares it. Given only to a backend that has `search`. */
  bytes?: number;
  /** The invalidation message to publish to every cache if the command applies. Opaque text. */
  notice: string;
}

/**
 * One atomic change to a cell. If the command applies, the backend must publish its `notice` (an
 * invalidation message) in the same atomic step.
 */
export type Command =
  | PutCommand
  /**
   * Ends any lease. If there is an entry, removes it and the mark. With `withoutBody`, the outcome
   * may leave out the old value.
   */
  | {
      type: 'remove';
      ifVersion?: string;
      withoutBody?: boolean;
      /** Tag cells whose reverse indexes should drop the entry. Only with `takesTags`. */
      tags?: readonly string[];
      notice: string;
    }
  /** Clears the mark, which invalidates every entry that depends on the cell. */
  | { type: 'revoke'; notice: string }
  /** Takes the lease if it is free. With `isRenewal`, only extends a lease that `token` holds. */
  | {
      type: 'lease';
      token: string;
      span: number;
      isRenewal?: boolean;
      /** If there is an entry, act as a read and take no lease. Only with `leasesOnMiss`. */
      unlessEntry?: boolean;
      /** As in `ReadHints`: a larger body may be left out of the outcome. */
      maxBodyBytes?: number;
      /** Also adds the load to its tags' reverse indexes, with `token` as its version. */
      tags?: TagStep;
    }
  /** Ends the lease if `token` holds it. */
  | { type: 'release'; token: string; notice: string }
  /**
   * Adds a watcher to the reverse index for `span` milliseconds, and sets the mark if there is
   * none. The mark lasts at least that long even if the cell has no entry.
   */
  | { type: 'watch'; watcher: string; span: number; mark: string }
  /** Removes a watcher. A cell with no entry loses its mark when its last watcher goes. */
  | { type: 'unwatch'; watcher: string };

/** What a command did. */
export interface Outcome {
  /** `false` if a condition of the command did not hold, so that nothing changed. */
  applied: boolean;
  /** The cell before the command. Only `remove` and `unlessEntry` need its body. */
  before: Cell;
  /** The mark of each tag, in order, if a command with a `TagStep` applied. */
  marks?: string[];
}

/** Hints about what a read does not need. A backend may ignore them. */
export interface ReadHints {
  /** `isWatched` may be left out. */
  withoutWatchers?: boolean;
  /** `mark` and `leasedFor` may be left out. */
  onlyEntry?: boolean;
  /** A body larger than this may be left out, with its size in `bodyBytes`. */
  maxBodyBytes?: number;
}

/**
 * One page of a listing. Items may repeat, but an item that exists for the whole listing must
 * appear at least once.
 */
export interface Page {
  /** The names on this page. Any page may be empty, not only the last. */
  items: string[];
  /** Pass this back to get the next page. `undefined` on the last page. */
  cursor?: unknown;
}

/** What `findKeys` asks of a backend's indexes. Bounds are inclusive. */
export interface Search {
  /** The value, as it is stored. */
  body?: Body;
  /** The least `bytes` that the entry was put with. */
  minBytes?: number;
  /** The most `bytes` that the entry was put with. */
  maxBytes?: number;
  /** The earliest `createdAt`. */
  createdAfter?: number;
  /** The latest `createdAt`. */
  createdBefore?: number;
  /** The fewest hits, meaning reads in `use` mode. */
  minHits?: number;
  /** The most hits, meaning reads in `use` mode. */
  maxHits?: number;
}

/** The callbacks through which a backend keeps a cache's near cache coherent with the store. */
export interface Feed {
  /**
   * Delivers an invalidation message from any cache, this one included. `hadEntry` is whether the
   * cell held an entry before the change.
   */
  notice(text: string, hadEntry: boolean): void;
  /**
   * Allows near copies to be served until this time, a `Date.now()`. None is served before the
   * first call.
   */
  vouch(until: number): void;
  /**
   * Call this when invalidation messages may have been missed. It discards the near copies and
   * cancels any `vouch`.
   */
  reset(): void;
  /** Reports a background failure, one that no call can reject with, to the `ERROR` event. */
  error(error: unknown): void;
  /** The cache's `storeTimeout` in milliseconds. The cache stops waiting for a call after that. */
  timeout?(): number;
  /**
   * Returns the cells that have had near-cache hits since the last call, so that a backend which
   * evicts by recency can count them as used.
   */
  takeNearHits?(): string[];
}

/** One cache's connection to a store. Methods may return a result directly or as a promise. */
export interface StoreBackend {
  /** Whether a body may be a `Uint8Array`. By default binary values arrive encoded as text. */
  readonly holdsBytes?: boolean;
  /**
   * Set this on a shared backend that cannot deliver invalidation messages. It is the default for
   * the `nearTTL` setting, in milliseconds, and it makes loads poll while they wait for a lease.
   */
  readonly nearTTL?: number;
  /**
   * How far ahead the backend vouches, in milliseconds. While nothing is vouched for, a read joins
   * only a load younger than this. By default it is the longest time vouched for so far.
   */
  readonly maxStaleness?: number;
  /**
   * Whether reads give `revokedAt` for ten minutes after a `revoke`, even for an empty cell.
   * Default `false`.
   */
  readonly datesRevokes?: boolean;
  /** Whether `lease` supports `unlessEntry`, which saves a load a round trip. Default `false`. */
  readonly leasesOnMiss?: boolean;
  /** The most cells that calls in flight may cover at once. Default 1,500. */
  readonly maxInFlight?: number;
  /**
   * Reads cells, in the order of `names`. Mode `head` may leave out the bodies, `whole` includes
   * them, and `use` is like `whole` but also counts as a hit.
   */
  read(names: string[], mode: 'head' | 'whole' | 'use', hints?: ReadHints): Awaitable<Cell[]>;
  /**
   * Applies one command atomically. If the command may already have been applied, as after a lost
   * connection, this must reject instead of retrying.
   */
  apply(name: string, command: Command): Awaitable<Outcome>;
  /** Lists the names that start with `prefix`, of all cells with an entry, a lease or a mark. */
  scan(prefix: string, cursor: unknown): Awaitable<Page>;
  /**
   * Lists a cell's reverse index: the watchers of the entries that depend on it. `cursor` is
   * `undefined` for the first page.
   */
  watchers(name: string, cursor: unknown): Awaitable<Page>;
  /** Whether commands may currently carry `tags`, which saves a round trip or two. */
  takesTags?(): boolean;
  /** The server that holds a cell, if there are several. Each gets its own circuit breaker. */
  shardOf?(name: string): string | undefined;
  /**
   * Loads a driver or makes the first connection. Calls wait for this, and the wait does not count
   * towards `storeTimeout`.
   */
  start?(): Promise<unknown>;
  /** Like `scan`, but unpaged, and may leave out cells that do not match the search. */
  search?(prefix: string, search: Search): Awaitable<string[]>;
  /** Counts the entries. Implement it if the backend can do that faster than a scan. */
  count?(): Awaitable<number>;
  /** Resolves once every invalidation message published so far has been passed to the feed. */
  catchUp?(): Awaitable<void>;
  /** Closes what the backend opened itself, and nothing else. */
  close?(): Awaitable<void>;
}
