import type { Pattern } from '../patterns/pattern';
import type { Slot } from '../structures/columns';
import type { Awaitable } from '../util/promises';
import type { Limits } from './entries';
import type { Entry, Spec } from './entry';
import type { PendingLoad, PendingWrite } from './pending-write';
import type { EntryTable } from './table';

/** What `findKeys` looks for. An entry must match every field given. */
export interface KeyQuery {
  /** The value to find, as `get` would return it. Objects are compared by their contents. */
  value?: unknown;
  /** The minimum size in bytes, inclusive. */
  minBytes?: number | undefined;
  /** The maximum size in bytes, inclusive. */
  maxBytes?: number | undefined;
  /** Created strictly after this time: a `Date`, or milliseconds since 1970. */
  createdAfter?: number | Date | undefined;
  /** Created strictly before this time: a `Date`, or milliseconds since 1970. */
  createdBefore?: number | Date | undefined;
  /** The minimum number of hits, inclusive. */
  minHits?: number | undefined;
  /** The maximum number of hits, inclusive. */
  maxHits?: number | undefined;
}

/** Whether a read counts as a use of the entry, for its hit count and the eviction policy. */
export type Access = 'use' | 'look';

/** Why a key is read, if not for a plain lookup: an atomic update, or a read-through call. */
export type ReadPurpose = PendingWrite | Spec;

/**
 * What tagged entries keep when invalidated: their sources, or (`stale`) whatever they would keep
 * on expiry.
 */
export type Kept = 'sources' | 'stale';

/** Where writes bound for a tier wait. Memory also expires their overdue dependencies. */
export interface InFlight {
  /** Registers a pending write, so that later writes, removals and invalidations can cancel it. */
  open<W extends PendingWrite>(write: W): W;
  /** The key's load in flight that a reader may join. */
  joinable(key: string): PendingLoad | undefined;
  /** Records `key` as a dependency of a pending write. */
  record(write: PendingWrite, key: string): void;
}

/**
 * Where entries are kept, behind the middleware: memory or a store. Memory returns plain values and
 * a store returns promises, so callers must accept both.
 */
export interface Tier {
  readonly inFlight: InFlight;
  /**
   * Reads an entry, even a stale one that is being kept. A failed read counts as a miss, unless it
   * is for an atomic update.
   */
  read(key: string, access?: Access, purpose?: ReadPurpose): Awaitable<Entry | undefined>;
  /** Counts a namespace's entries, or all. */
  size(range?: Pattern): Awaitable<number>;
  /**
   * Lists candidate keys, which may include expired ones and ones that do not match the query.
   * `query.value` must be a primitive, as stored.
   */
  keys(pattern: Pattern, query?: KeyQuery): Awaitable<string[]>;
  /** Returns whether the value was stored. Without `write`, it outranks every pending write. */
  write(spec: Spec, value: unknown, write?: PendingWrite): Awaitable<boolean>;
  /** Adds a source to a value restored from a snapshot. Returns `false` if there is none. */
  attachSource?(spec: Spec): Awaitable<boolean>;
  /** Changes an entry's TTL, counted from now, or its metadata. `write` stored the entry. */
  amend(
    key: string,
    patch: Pick<Partial<Spec>, 'ttl' | 'metadata'>,
    write?: PendingWrite,
  ): Awaitable<void>;
  delete(key: string, write?: PendingWrite): Awaitable<boolean>;
  /**
   * A load has found nothing, so the row behind its key may be gone. Drops the key's value if that
   * has expired and has no `autoRefetch`, so that no stale window serves it. It never rejects.
   */
  dropExpired(load: PendingLoad): Awaitable<unknown>;
  /** Calls `remove` for each matching key, including keys that have only a pending write. */
  deleteMatching(pattern: Pattern, remove: (key: string) => Awaitable<boolean>): Promise<boolean>;
  /** Returns the keys that had the tag. Of those already stale, `'stale'` need return only one. */
  invalidateTag(tag: string, kept?: Kept): Awaitable<readonly string[]>;
  invalidateDependents(key: string): Awaitable<boolean>;
  dependsOn(key: string, dependency: string): Awaitable<boolean>;
  /** Removes a namespace's entries, or all. */
  flush(range?: Pattern): Awaitable<void>;
  /** For a shared store: notes the version of a load's dependency, and then calls `read`. */
  readInput?(load: PendingLoad, key: string, read: () => unknown): Promise<unknown>;
  /** For a shared store: returns the value that another process loads, or else calls the source. */
  load?(load: PendingLoad, callSource: () => unknown): unknown;
  /**
   * For a shared store: links a load to the tags computed from its value. Resolves `true` if one of
   * them may have been invalidated since the load began.
   */
  linkTags?(load: PendingLoad, tags: readonly string[]): Promise<boolean>;
}

/** The values that this process holds: memory's entries, or a store's near copies. */
export interface NearEntries {
  readonly table: EntryTable;
  /** The fast path: counts a hit and returns a fresh value's slot. `NO_SLOT` means "use `read`". */
  hit(key: string, mayBePattern: boolean): Slot;
  read(key: string): Entry | undefined;
  /** The entry, if it can be served without any further check. It has no side effects. */
  fresh(key: string): Entry | undefined;
  /** Measures every value again if need be. If `sizeOf` throws, nothing has changed. */
  setSizeOf(limits: Limits): void;
  setLimits(limits: Limits): void;
}

/** The entries whose sources this process holds. */
export interface SourceTable {
  read(key: string): Entry | undefined;
  /** Makes an `autoRefetch` entry due again after a delay. */
  wakeIn(key: string, delay: number): void;
}

/** Why an `autoRefetch` entry needs a refresh: its time has come, or it has lost its value. */
export type DueBy = 'timer' | 'loss';

/** The moments at which memory calls the attached features. A hook that none uses is undefined. */
export interface MemoryHooks {
  /** Called in the middle of every change, so it must not call the cache. */
  changed?: () => void;
  /**
   * A `key` was written or deleted, a `tag` was invalidated, or the dependents of an `input` were,
   * whether or not memory held any such entry.
   */
  outdated?: (kind: 'key' | 'tag' | 'input', name: string) => void;
  /** The keys that match were deleted or flushed. No pattern means every key. */
  cleared?: (pattern: Pattern | undefined) => void;
  due?: (key: string, by: DueBy) => void;
  evicted?: (entry: Entry) => void;
  /** A write has become pending. Removals do not count. */
  writeOpened?: (write: PendingWrite) => void;
}
