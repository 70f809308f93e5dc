import type { Pattern } from '../patterns/pattern';
import { EMPTY, MultiMap } from '../structures/multi-map';
import { Ring } from '../structures/ring';
import type { Spec } from './entry';
import { startTimer } from '../time/timer';
import { HEARTBEAT, IS_WORKERS, LONGEST_SILENCE } from '../workers';
import { KeyIndex } from './key-index';
import { FILL, type PendingLoad, type PendingWrite } from './pending-write';

/** With fewer keys, a pattern just tests them all. */
const WORTH_INDEXING = 64;
/** Past this many invalidated tags, the log says only that any may have been. */
const MAX_LOGGED_TAGS = 10_000;
const ANY_TAG = '';

/** One key's pending writes, oldest first. No call goes through them all, so a crowd costs no more. */
class KeyWrites {
  readonly explicit = new Ring<PendingWrite>();
  readonly implicit = new Ring<PendingWrite>();
  /** Those of either kind that a reader may join. */
  readonly loads = new Ring<PendingLoad>();
  size = 0;
}

/** The writes on their way, indexed so that an invalidation finds the ones that it must beat. */
export class PendingWrites {
  /** Told of each write as it opens, but not of a removal. */
  onOpen: ((write: PendingWrite) => void) | undefined;
  /** The number of keys that have any. */
  size = 0;
  readonly #byKey = new MultiMap<KeyWrites>();
  readonly #byTag = new MultiMap<PendingWrite>();
  readonly #byInput = new MultiMap<PendingWrite>();
  /** By input, the outdated ones, which have nothing left to lose but their source. */
  readonly #outdated = new MultiMap<PendingWrite>();
  /** By key, those that have lists to keep from its entry. */
  readonly #heirs = new MultiMap<PendingWrite>();
  /** Built for a pattern that meets many keys, and kept until there are none. */
  #sortedKeys: KeyIndex | undefined;
  /** The rank of each tag's last invalidation. Kept from the first load that learns its tags late. */
  #tagLog: Map<string, number> | undefined;
  readonly #onCancel: (load: PendingLoad) => void;
  #lastRank = FILL;

  constructor(onCancel: (load: PendingLoad) => void) {
    this.#onCancel = onCancel;
  }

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

  /** The writes and removals that the application has called, on every key. */
  explicit(): PendingWrite[] {
    return this.keys().flatMap((key) => this.on(key).filter((write) => write.isExplicit));
  }

  tagged(tag: string): readonly PendingWrite[] {
    return this.#byTag.get(tag);
  }

  hasDependents(key: string): boolean {
    return this.#byInput.has(key);
  }

  dependingOn(key: string, outdatedToo?: boolean): readonly PendingWrite[] {
    return [...this.#byInput.get(key), ...(outdatedToo ? this.#outdated.get(key) : EMPTY)];
  }

  /** The newest load of a key that a reader may join. */
  joinable(key: string): PendingLoad | undefined {
    return this.#byKey.only(key)?.loads.findEarlier((load) => load.isJoinable).item;
  }

  /** The last explicit write of its key that was called before this one, and has yet to land. */
  ahead(write: PendingWrite): PendingWrite | undefined {
    return write.writePlace?.findEarlier((earlier) => !earlier.hasLanded).item;
  }

  /** `overwritten` has the options of the entry that is there now. */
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
    // A pattern delete opens a key's removal late, at the rank of the call.
    const next = write.isExplicit
      ? writes.explicit.findEarlier((other) => other.rank <= rank).later
      : writes.implicit;
    write.writePlace = next.add(write);
    writes.size++;
    if (spec) this.onOpen?.(write);
    if (IS_WORKERS) this.#beat(write);
    return write;
  }

  /** Shows that a write's request is alive, and clears its way of a write whose request is not. */
  #beat(write: PendingWrite): void {
    write.aliveUntil = Date.now() + LONGEST_SILENCE;
    startTimer(() => {
      const ahead = this.ahead(write);
      if (ahead?.isDead) this.cancelWrite(ahead, true);
      if (!write.isClosed || write.load?.hasReaders) this.#beat(write);
    }, HEARTBEAT);
  }

  /** Lets readers join a load. */
  offer(load: PendingLoad): void {
    if (load.isLive) load.loadPlace = this.#byKey.only(load.key)!.loads.add(load);
  }

  record(write: PendingWrite, input: string): void {
    if (!write.isLive) return;
    (write.recordedInputs ??= new Set()).add(input);
    this.#byInput.add(input, write);
  }

  /** Returns the `since` for a `learnTags` that is to come. */
  startTagLog(): number {
    this.#tagLog ??= new Map();
    return this.#lastRank;
  }

  /** With no tag, any may have been invalidated. */
  logInvalidation(tag = ANY_TAG): void {
    const log = this.#tagLog;
    if (log?.size === MAX_LOGGED_TAGS) {
      log.clear();
      tag = ANY_TAG;
    }
    log?.set(tag, this.nextRank());
  }

  /** Makes a write answer to more tags, and returns whether one has been invalidated `since`. */
  learnTags(write: PendingWrite, tags: readonly string[], since: number): boolean {
    write.tags = [...write.tags, ...tags];
    if (!write.isClosed) for (const tag of tags) this.#byTag.add(tag, write);
    return [ANY_TAG, ...tags].some((tag) => this.#tagLog!.get(tag)! > since);
  }

  /** The key's entry has a new TTL, which the change whose turn it is must keep. */
  retime(key: string, ttl: number, expiresAt: number): void {
    this.#byKey.only(key)?.explicit.forEach((write) => {
      write.retimed?.(ttl, expiresAt);
      return write.hasLanded;
    });
  }

  /** The key's entry was removed, so the writes that follow have nothing to keep from it. */
  disinherit(key: string): void {
    for (const heir of this.#heirs.get(key)) {
      heir.inherited = undefined;
      this.#heirs.delete(key, heir);
    }
  }

  close(write: PendingWrite): void {
    if (write.isClosed) return;
    write.writePlace!.remove();
    write.writePlace = undefined;
    this.#withdraw(write);
    const writes = this.#byKey.only(write.key)!;
    if (--writes.size === 0) this.#deleteKey(write.key, writes);
    this.#heirs.delete(write.key, write);
    for (const tag of write.tags) this.#byTag.delete(tag, write);
    write.end();
  }

  /** Cancels the key's writes up to a rank, except the one that is landing. */
  supersede(key: string, upTo: number, landing?: PendingWrite): void {
    this.#forEach(key, (write) => {
      if (write.rank > upTo) return !write.isExplicit;
      return write === landing || this.cancelWrite(write, true);
    });
  }

  /**
   * Cancels a write and, since they may be using its result, the loads that depend on its key.
   * A `set` that brings a source is only outdated, unless it is the first and `outright`.
   */
  cancelWrite(first: PendingWrite, outright: boolean): void {
    const queue = [first];
    for (const write of queue) {
      const { isLive, load } = write;
      const keepsSource = write.spec?.source && write.isExplicit && !(outright && write === first);
      if (!keepsSource) this.close(write);
      else if (isLive) this.#withdraw(write, 'outdated');
      if (!isLive || !load) continue;
      this.#onCancel(load);
      for (const dependent of this.dependingOn(write.key)) {
        if (dependent.load && dependent !== first) queue.push(dependent);
      }
    }
  }

  /** Stops going through one kind when `visit` returns `false`. */
  #forEach(key: string, visit: (write: PendingWrite) => unknown): void {
    const writes = this.#byKey.only(key);
    writes?.implicit.forEach(visit);
    writes?.explicit.forEach(visit);
  }

  /** Takes a write out of the indexes of live ones. */
  #withdraw(write: PendingWrite, state?: 'outdated'): void {
    if (state) write.state = state;
    write.loadPlace = void write.loadPlace?.remove();
    for (const input of write.inputs()) {
      this.#byInput.delete(input, write);
      this.#outdated[state ? 'add' : 'delete'](input, write);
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

/** Which list an overwrite will keep depends on what lands before it, so it answers to them all. */
function inheritable(write: PendingWrite, writes: KeyWrites, list: 'tags' | 'dependencies') {
  const own = write.inherited?.[list] ?? EMPTY;
  if (writes.size === 0) return own;
  const names = new Set(own);
  // A write that omitted the list too has gathered those before it.
  const gather = (earlier: PendingWrite) => {
    for (const name of earlier[list]) names.add(name);
    return earlier.spec && !earlier.spec[list];
  };
  writes.implicit.findEarlier(gather);
  writes.explicit.findEarlier(gather);
  return [...names];
}
