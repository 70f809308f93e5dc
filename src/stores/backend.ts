// What a store must provide. It keeps named cells and applies small commands to one cell at a time;
// tags, dependencies, leases and near copies are built on that by the cache. `cell-state.ts` is the
// reference for what each command does.
import type { Awaitable } from '../awaitable';

/** For how many milliseconds a revoke is remembered, where notices do not tell of it. */
export const REVOKE_MEMORY = 600_000;

/** A value as it is stored. A backend gets bytes only if it sets `holdsBytes`. */
export type Body = string | Uint8Array;

/** A cell as it is now. Spans are the milliseconds left by the store's own clock, or `Infinity`. */
export interface Cell {
  /** The entry's small fields, as opaque text. The cell holds an entry if and only if this is set. */
  head?: string;
  /** The entry's value. A `head` read may leave it out. */
  body?: Body;
  /** The size of a body that was left out for being over `maxBodyBytes`. */
  bodyBytes?: number;
  /** Names the write that made the entry. */
  version?: string;
  /** When the entry was first written, in milliseconds since 1970. */
  createdAt?: number;
  /** Zero or less once the entry is stale. */
  freshFor?: number;
  /** Until the entry is gone. */
  keepFor?: number;
  /** How often it has been read, if the backend counts. */
  hits?: number;
  /** Entries that rely on this cell hold a copy of its mark, and are void once it is gone. */
  mark?: string;
  /** Set while a load holds the cell's lease. */
  leasedFor?: number;
  /** Whether the cell has any watcher. */
  isWatched?: boolean;
  /** For a backend that `datesRevokes`: the `Date.now()` of the last `revoke`, if that is recent. */
  revokedAt?: number;
}

/**
 * What a command also does to the cells of an entry's tags, in the same atomic step. Only a backend
 * that `takesTags` is given one. An entry's watcher is its version, a space and its cell's name.
 * The outcome needs `isWatched` only if the entry's own cell has a mark.
 */
export interface TagStep {
  /** The tags' cells, which hold no entries. */
  names: readonly string[];
  /** How long the watcher is listed on each, at least. */
  span: number;
  /** For a cell that has none. */
  mark: string;
  /** The command applies only if each cell has the mark that is given for it. */
  ifMarks?: readonly (string | undefined)[];
}

/** Stores an entry, and ends any lease. To replace an entry clears the mark. */
export interface PutCommand {
  /** Tells it from the other commands. */
  type: 'put';
  /** The entry's small fields, as opaque text. */
  head: string;
  /** The entry's value. */
  body: Body;
  /** Names this write. */
  version: string;
  /** Ignored if the cell holds an entry, which keeps its own. */
  createdAt: number;
  /** The milliseconds until the entry is stale, or `Infinity`. */
  freshFor: number;
  /** When this has passed, the entry and the mark are gone. */
  keepFor: number;
  /** Whether the entry has tags or dependencies, for a later `unlessLinked`. */
  isLinked: boolean;
  /** Applies only over this version; `''` means over no entry. */
  ifVersion?: string;
  /** Applies only while this token holds the lease. */
  ifLease?: string;
  /** Does not apply over an entry that was put with `isLinked`. */
  unlessLinked?: boolean;
  /** Narrows `unlessLinked` to entries whose head has this text. A backend may ignore it. */
  andHeadHas?: string;
  /** Lists the new entry's watcher, and unlists the old one's. Each NUL in `head` stands for the next tag's mark. */
  tags?: TagStep;
  /** Keeps the mark, so that the entries that rely on this one stay valid. */
  keepMark?: boolean;
  /** Lets a load that holds the lease keep it. */
  keepLease?: boolean;
  /** Keeps the deadlines of the entry that it replaces. */
  keepDeadline?: boolean;
  /** The size that `findKeys` knows the entry by, for a backend that has `search`. */
  bytes?: number;
  /** Opaque text for every cache's feed, if the command applies. */
  notice: string;
}

/** One atomic change to a cell. If it applies, its `notice` must be published in the same step. */
export type Command =
  | PutCommand
  /** Ends any lease, and removes any entry together with the mark. `withoutBody`: nobody needs the old value. */
  | {
      type: 'remove';
      ifVersion?: string;
      withoutBody?: boolean;
      /** The cells of the tags to unlist the entry from, for a backend that `takesTags`. */
      tags?: readonly string[];
      notice: string;
    }
  /** Clears the mark. */
  | { type: 'revoke'; notice: string }
  /** Takes the lease if it is free, or with `isRenewal` extends it only if `token` holds it. */
  | {
      type: 'lease';
      token: string;
      span: number;
      isRenewal?: boolean;
      /** For a backend that `leasesOnMiss`: over an entry, it is a read and does not apply. */
      unlessEntry?: boolean;
      /** As for a read. */
      maxBodyBytes?: number;
      /** Lists a watcher whose version is `token`. */
      tags?: TagStep;
    }
  /** Ends the lease if `token` holds it. */
  | { type: 'release'; token: string; notice: string }
  /** Lists a watcher for `span`, and sets the mark if there is none. It keeps an empty cell alive. */
  | { type: 'watch'; watcher: string; span: number; mark: string }
  /** Takes a watcher off the list. An empty cell loses its mark with its last watcher. */
  | { type: 'unwatch'; watcher: string };

/** What a command did. */
export interface Outcome {
  /** `false` if a condition of the command did not hold, so that nothing changed. */
  applied: boolean;
  /** The cell before the command. Only `remove` and `unlessEntry` need its body. */
  before: Cell;
  /** If a command with a `TagStep` applied, each tag's mark. */
  marks?: string[];
}

/** What a read does not need. A backend may ignore these. */
export interface ReadHints {
  /** `isWatched` may be left out. */
  withoutWatchers?: boolean;
  /** So may the mark and the lease. */
  onlyEntry?: boolean;
  /** A larger body may be left out, with `bodyBytes` in its place. */
  maxBodyBytes?: number;
}

/** Part of a listing. Items may repeat, but one that is there throughout must appear. */
export interface Page {
  /** The names on this page. There may be none, even before the last. */
  items: string[];
  /** Passed back for the next page, and `undefined` on the last. */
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
  /** The fewest `use` reads. */
  minHits?: number;
  /** The most `use` reads. */
  maxHits?: number;
}

/** How a backend keeps a cache's near copies true. */
export interface Feed {
  /** Passes on a notice from any cache, this one too, and whether its cell held an entry before. */
  notice(text: string, hadEntry: boolean): void;
  /** Lets near copies be served until this `Date.now()`. None is served before the first call. */
  vouch(until: number): void;
  /** Notices may have been missed: discards the near copies, and withdraws any `vouch`. */
  reset(): void;
  /** Reports a failure that belongs to no call. */
  error(error: unknown): void;
  /** The cache's `storeTimeout`, after which nobody waits for a call. */
  timeout?(): number;
  /** The cells whose near copies have been hit since the last call, for a backend that evicts by use. */
  takeNearHits?(): string[];
}

/** One cache's connection to a store. A method may answer at once or with a promise. */
export interface StoreBackend {
  /** Whether a body may be bytes. If not, binary values arrive as text. */
  readonly holdsBytes?: boolean;
  /** For a shared backend that has no notices: the default `nearTTL`, and how often waiters look. */
  readonly nearTTL?: number;
  /** Whether a read gives `revokedAt` for ten minutes after a `revoke`, even of an empty cell. */
  readonly datesRevokes?: boolean;
  /** Whether a `lease` may have `unlessEntry`, which saves a load one round trip. */
  readonly leasesOnMiss?: boolean;
  /** The most cells that calls may be working on at once. Default 1,500. */
  readonly maxInFlight?: number;
  /** `head` leaves the bodies out; `use` is a `whole` read that counts as a hit. */
  read(names: string[], mode: 'head' | 'whole' | 'use', hints?: ReadHints): Awaitable<Cell[]>;
  /** Must reject, not repeat, a command that may already have been applied. */
  apply(name: string, command: Command): Awaitable<Outcome>;
  /** The names with a prefix, of every cell that has an entry, a lease or a mark. */
  scan(prefix: string, cursor: unknown): Awaitable<Page>;
  /** The names of the entries that rely on a cell. The first `cursor` is `undefined`. */
  watchers(name: string, cursor: unknown): Awaitable<Page>;
  /** Whether commands may have `tags` now, which saves a round trip or two. */
  takesTags?(): boolean;
  /** The server that holds a cell, if there are several. Each then has its own circuit breaker. */
  shardOf?(name: string): string | undefined;
  /** Loads a driver or makes a first connection. Calls wait for it, outside `storeTimeout`. */
  start?(): Promise<unknown>;
  /** Like `scan`, but may leave out what does not fit the search. */
  search?(prefix: string, search: Search): Awaitable<string[]>;
  /** The number of entries, if that is quicker than a scan. */
  count?(): Awaitable<number>;
  /** Resolves once every notice published so far has been passed to the feed. */
  catchUp?(): Awaitable<void>;
  /** Closes what the backend opened itself, and nothing else. */
  close?(): Awaitable<void>;
}
