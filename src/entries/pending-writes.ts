import type { EventBus } from '../events/event-bus';
import type { Pattern } from '../patterns/pattern';
import { startHeartbeat } from '../platform/heartbeat';
import { EMPTY, MultiMap } from '../structures/multi-map';
import { Ring } from '../structures/ring';
import type { Awaitable } from '../util/promises';
import type { Spec } from './entry';
import { KeyIndex } from './key-index';
import { FILL, type InputChange, type PendingLoad, type PendingWrite } from './pending-write';
import type { Kept, MemoryHooks } from './tier';

/** Below this many keys, testing each against a pattern is cheaper than building an index. */
const WORTH_INDEXING = 64;
/** Past this many invalidated tags, the log is cleared and treats every tag as invalidated. */
const MAX_LOGGED_TAGS = 10_000;
const ANY_TAG = '';

export type TagEffect = 'outdated' | 'removed';

/** The ranks at which a tag last outdated its entries' values, and last removed their sources too. */
interface TagInvalidation {
  readonly outdatedAt: number;
  readonly removedAt: number;
}

/**
 * One key's pending writes, oldest first. Operations avoid scanning them all, so a hot key with
 * many writes stays cheap.
 */
class KeyWrites {
  readonly explicit = new Ring<PendingWrite>();
  readonly implicit = new Ring<PendingWrite>();
  /** The loads, explicit or implicit, that a reader may join. */
  readonly loads = new Ring<PendingLoad>();
  size = 0;
}

/** The writes in flight, by key, tag and dependency, so that invalidations can cancel them. */
export class PendingWrites {
  /** The number of keys with pending writes. */
  size = 0;
  readonly #byKey = new MultiMap<KeyWrites>();
  readonly #byTag = new MultiMap<PendingWrite>();
  readonly #byInput = new MultiMap<PendingWrite>();
  /** Outdated writes, by dependency. Their value is already discarded, but not their source. */
  readonly #outdated = new MultiMap<PendingWrite>();
  /** By key, the writes that will inherit tags or dependencies from the current entry. */
  readonly #heirs = new MultiMap<PendingWrite>();
  /** Built when a prefix pattern has many keys to search. Dropped when no writes are pending. */
  #sortedKeys: KeyIndex | undefined;
  /**
   * Each tag's last invalidation. Created by the first load whose tags are a function of its value,
   * and so unknown until it ends.
   */
  #tagLog: Map<string, TagInvalidation> | undefined;
  #lastRank = FILL;

  /** A cancelled load is told through `bus`, so whoever cancels one must call `deliver` next. */
  constructor(
    private readonly bus: EventBus,
    private readonly hooks: Readonly<MemoryHooks>,
  ) {}

  /** The rank of an explicit write that is called now: it outranks all earlier ones. */
  nextRank(): number {
    return ++this.#lastRank;
  }

  has(key: string): boolean {
    return this.#byKey.has(key);
  }

  keys(pattern?: Pattern): string[] {
    const prefix = pattern?.prefix;
    if (prefix && this.size >= WORTH_INDEXING)
      this.#sortedKeys ??= new KeyIndex(this.#byKey.names());
    const keys = (prefix && this.#sortedKeys?.startingWith(prefix)) || this.#byKey.names();
    return pattern ? keys.filter((key) => pattern.test(key)) : keys;
  }

  on(key: string): PendingWrite[] {
    const found: PendingWrite[] = [];
    this.#forEach(key, (write) => found.push(write));
    return found;
  }

  /** All explicit pending writes and removals, on every key. */
  explicit(): PendingWrite[] {
    return this.keys().flatMap((key) => this.on(key).filter((write) => write.isExplicit));
  }

  tagged(tag: string): readonly PendingWrite[] {
    return this.#byTag.get(tag);
  }

  hasDependents(key: string): boolean {
    return this.#byInput.has(key);
  }

  dependingOn(key: string): readonly PendingWrite[] {
    return this.#byInput.get(key);
  }

  /** The newest load of a key that a reader may join. */
  joinable(key: string): PendingLoad | undefined {
    return this.#byKey.only(key)?.loads.findEarlier((load) => load.isJoinable).item;
  }

  /** The last explicit write of its key that was called before this one, and has yet to land. */
  ahead(write: PendingWrite): PendingWrite | undefined {
    return write.writePlace?.findEarlier((earlier) => !earlier.hasLanded).item;
  }

  /** Registers a write. `overwritten` holds the options of the key's current entry. */
  open<W extends PendingWrite>(write: W, overwritten?: Spec): W {
    const { key, spec, rank } = write;
    const writes = this.#byKey.only(key) ?? this.#addKey(key);
    if (spec) {
      if (overwritten?.tags ?? overwritten?.dependencies) {
        write.inherited = overwritten;
        this.#heirs.add(key, write);
      }
      write.tags = spec.tags ?? inheritable(write, writes, 'tags');
      write.dependencies = spec.dependencies ?? inheritable(write, writes, 'dependencies');
      for (const tag of write.tags) this.#byTag.add(tag, write);
      for (const input of write.dependencies) this.#byInput.add(input, write);
    }
    // Insert in rank order: a pattern delete opens each removal late, with the rank of its call.
    const next = write.isExplicit
      ? writes.explicit.findEarlier((other) => other.rank <= rank).later
      : writes.implicit;
    write.writePlace = next.add(write);
    writes.size++;
    if (spec) this.hooks.writeOpened?.(write);
    if (startHeartbeat) write.heartbeat = startHeartbeat(this.#onBeat.bind(this, write));
    return write;
  }

  /** Cancels the write ahead if its request has ended. Returns whether anyone still waits here. */
  #onBeat(write: PendingWrite): boolean {
    const ahead = this.ahead(write);
    if (ahead?.isDead) this.cancel(ahead);
    return !write.isClosed || !!write.load?.hasReaders;
  }

  /** Lets readers join a load. */
  offer(load: PendingLoad): void {
    if (load.isLive) load.loadPlace = this.#byKey.only(load.key)?.loads.add(load);
  }

  record(write: PendingWrite, input: string): void {
    if (!write.isLive) return;
    (write.recordedInputs ??= new Set()).add(input);
    this.#byInput.add(input, write);
  }

  /** Logs tag invalidations from now on, for a write that will call `learnTags`. */
  expectTags(write: PendingWrite): void {
    this.#tagLog ??= new Map();
    write.tagsSince = this.#lastRank;
  }

  /** Logs a tag's invalidation. With no tag, every tag counts as invalidated. */
  logInvalidation(tag = ANY_TAG, effect: TagEffect = 'outdated'): void {
    const log = this.#tagLog;
    if (!log) return;
    if (log.size === MAX_LOGGED_TAGS) {
      log.clear();
      this.logInvalidation();
    }
    const outdatedAt = this.nextRank();
    const removedAt = effect === 'removed' ? outdatedAt : (log.get(tag)?.removedAt ?? 0);
    log.set(tag, { outdatedAt, removedAt });
  }

  /** Adds tags to a pending write, and returns what invalidations since `expectTags` did to them. */
  learnTags(write: PendingWrite, tags: readonly string[]): TagEffect | undefined {
    const since = write.tagsSince ?? 0;
    write.tags = [...write.tags, ...tags];
    if (!write.isClosed) for (const tag of tags) this.#byTag.add(tag, write);
    const logged = [ANY_TAG, ...tags].flatMap((tag) => this.#tagLog?.get(tag) ?? []);
    if (logged.some(({ removedAt }) => removedAt > since)) return 'removed';
    return logged.some(({ outdatedAt }) => outdatedAt > since) ? 'outdated' : undefined;
  }

  /** Tells the running atomic update of the entry's new TTL, so that it does not undo it. */
  retime(key: string, ttl: number, expiresAt: number): void {
    this.#byKey.only(key)?.explicit.forEach((write) => {
      write.retimed?.(ttl, expiresAt);
      return write.hasLanded;
    });
  }

  /** After an entry is removed, stops pending writes from inheriting its tags and dependencies. */
  disinherit(key: string): void {
    for (const heir of this.#heirs.get(key)) {
      heir.inherited = undefined;
      this.#heirs.delete(key, heir);
    }
  }

  close(write: PendingWrite): void {
    const writes = write.isClosed ? undefined : this.#byKey.only(write.key);
    if (!writes) return;
    write.writePlace = void write.writePlace?.remove();
    this.#withdraw(write);
    if (--writes.size === 0) this.#deleteKey(write.key, writes);
    this.#heirs.delete(write.key, write);
    for (const tag of write.tags) this.#byTag.delete(tag, write);
    write.end();
  }

  /** Runs a task for an open write, and closes the write when that ends. */
  closeAfter<T>(write: PendingWrite, task: () => Awaitable<T>): Awaitable<T> {
    let result: Awaitable<T> | undefined;
    try {
      result = task();
      return result instanceof Promise ? result.finally(() => this.close(write)) : result;
    } finally {
      if (!(result instanceof Promise)) this.close(write);
    }
  }

  /** Cancels the key's writes of rank `upTo` or lower, except the one that is landing. */
  supersede(key: string, upTo: number, landing?: PendingWrite): void {
    this.#forEach(key, (write) => {
      if (write.rank > upTo) return !write.isExplicit;
      return write === landing || this.cancel(write);
    });
  }

  /** Cancels the writes that have a tag. With `kept`, those that set a source still do. */
  invalidateTag(tag: string, kept?: Kept): void {
    this.logInvalidation(tag, kept ? 'outdated' : 'removed');
    for (const write of this.tagged(tag)) {
      if (kept) this.discardValue(write);
      else this.cancel(write);
    }
  }

  /** Cancels the writes that depend on a changed key. Returns whether it spared any. */
  invalidateDependents({ key, kind, cause }: InputChange): boolean {
    const outdated = kind === 'revoked' ? this.#outdated.get(key) : EMPTY;
    let hasSpared = false;
    for (const write of [...this.dependingOn(key), ...outdated]) {
      const isUnaffected = kind === 'appeared' && !write.recordedInputs?.has(key);
      if (isUnaffected || (cause && write.follows(cause))) hasSpared = true;
      else if (kind === 'revoked') this.cancel(write);
      else this.discardValue(write);
    }
    return hasSpared;
  }

  /** Cancels a write, so that it stores nothing. */
  cancel(write: PendingWrite): void {
    this.#cancel(write, 'closed');
  }

  /** Like `cancel`, but a write that installs a source will still do so. */
  discardValue(write: PendingWrite): void {
    this.#cancel(write, 'outdated');
  }

  /** A cancelled load outdates the loads that depend on its key, which may be using its result. */
  #cancel(first: PendingWrite, state: 'outdated' | 'closed'): void {
    const queue = [first];
    for (const write of queue) {
      const { isLive, load } = write;
      if (!write.installsSource || (write === first && state === 'closed')) this.close(write);
      else if (isLive) this.#outdate(write);
      if (!isLive || !load) continue;
      this.bus.defer(() => load.cancelled());
      for (const dependent of this.dependingOn(write.key)) {
        if (dependent.load && dependent !== first) queue.push(dependent);
      }
    }
  }

  /** Visits implicit writes, then explicit ones. Returning `false` skips the rest of that list. */
  #forEach(key: string, visit: (write: PendingWrite) => unknown): void {
    const writes = this.#byKey.only(key);
    writes?.implicit.forEach(visit);
    writes?.explicit.forEach(visit);
  }

  #outdate(write: PendingWrite): void {
    write.state = 'outdated';
    this.#withdraw(write);
    for (const input of write.inputs()) this.#outdated.add(input, write);
  }

  /** Stops readers from joining a write, and changes to its dependencies from reaching it. */
  #withdraw(write: PendingWrite): void {
    write.loadPlace = void write.loadPlace?.remove();
    for (const input of write.inputs()) {
      this.#byInput.delete(input, write);
      this.#outdated.delete(input, write);
    }
  }

  #addKey(key: string): KeyWrites {
    const writes = new KeyWrites();
    this.#byKey.add(key, writes);
    this.size++;
    this.#sortedKeys?.add(key);
    return writes;
  }

  #deleteKey(key: string, writes: KeyWrites): void {
    this.#byKey.delete(key, writes);
    if (--this.size === 0) this.#sortedKeys = undefined;
    this.#sortedKeys?.delete(key);
  }
}

/**
 * The tags or dependencies that an overwrite might inherit. That depends on which earlier write
 * lands before it, so this is the union of them all.
 */
function inheritable(write: PendingWrite, writes: KeyWrites, list: 'tags' | 'dependencies') {
  const own = write.inherited?.[list] ?? EMPTY;
  if (writes.size === 0) return own;
  const names = new Set(own);
  // Stop at an earlier write that also omitted the list: it has already gathered the rest.
  const gather = (earlier: PendingWrite) => {
    for (const name of earlier[list]) names.add(name);
    return earlier.spec && !earlier.spec[list];
  };
  writes.implicit.findEarlier(gather);
  writes.explicit.findEarlier(gather);
  return [...names];
}
