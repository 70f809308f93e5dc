import type { Awaitable } from '../awaitable';
import type { Pattern } from '../patterns/pattern';
import type { Entry, Spec } from './entry';
import type { PendingLoad, PendingWrite } from './pending-write';

/** What `findKeys` looks for. An entry must fit all that is given; bounds on numbers are inclusive. */
export interface KeyQuery {
  /** Compared decoded, and for objects by their contents. */
  value?: unknown;
  /** The least size, inclusive. */
  minBytes?: number;
  /** The greatest size, inclusive. */
  maxBytes?: number;
  /** Created strictly after this time. */
  createdAfter?: number | Date;
  /** Created strictly before this time. */
  createdBefore?: number | Date;
  /** The fewest hits, inclusive. */
  minHits?: number;
  /** The most hits, inclusive. */
  maxHits?: number;
}

/** What a read is for, if not just to answer: a change in place, or a read-through call with these options. */
export type Purpose = PendingWrite | Spec;

/** What the entries of a tag keep: their sources, or all that they would keep at their deadline. */
export type Kept = 'sources' | 'stale';

/**
 * What lies at the end of the middleware chain. Memory answers at once;
 * a tier that reaches further answers with promises, and no method needs to know which it has.
 */
export interface Tier {
  /**
   * Includes a stale value that is being kept. `isUse` tells the eviction policy about the read.
   * One that fails is a miss, unless it is for a change.
   */
  read(key: string, isUse?: boolean, purpose?: Purpose): Awaitable<Entry | undefined>;
  /** Counts a namespace's entries, or all. */
  size(scope?: Pattern): Awaitable<number>;
  /** May include keys that have expired or do not fit the query, whose `value` is a stored primitive. */
  keys(pattern: Pattern, query?: KeyQuery): Awaitable<string[]>;
  /** Unless it was pending, the write outranks all that are. Returns whether it was stored. */
  write(spec: Spec, value: unknown, write?: PendingWrite): Awaitable<boolean>;
  /** Gives a source to a value that came from storage. Returns `false` if there is no such value. */
  attach(spec: Spec): Awaitable<boolean>;
  /** Changes an entry but not its value. A `ttl` starts from now. `write` made the entry. */
  amend(
    key: string,
    patch: Pick<Partial<Spec>, 'ttl' | 'metadata'>,
    write?: PendingWrite,
  ): Awaitable<void>;
  delete(key: string, write?: PendingWrite): Awaitable<boolean>;
  /** Calls `remove` for each key that matches, those still on their way in too. */
  deleteMatching(pattern: Pattern, remove: (key: string) => Awaitable<boolean>): Promise<boolean>;
  /** Returns the keys that had the tag. */
  invalidateTag(tag: string, kept?: Kept): Awaitable<readonly string[]>;
  invalidateDependents(key: string): Awaitable<boolean>;
  dependsOn(key: string, dependency: string): Awaitable<boolean>;
  /** Removes a namespace's entries, or all. */
  flush(scope?: Pattern): Awaitable<void>;
  /** Makes a write depend on a key, and returns what `read` then gives. */
  record(write: PendingWrite, key: string, read: () => unknown): unknown;
  /** For a tier that other processes load into: gives their value, or that of `callSource`. */
  load?(load: PendingLoad, callSource: () => unknown): unknown;
  /** For such a tier: makes a load answer to the tags of its value. Resolves `true` if it is too late. */
  linkTags?(load: PendingLoad, tags: readonly string[]): Promise<boolean>;
}
