import { Memory, type Limits } from '../../entries/memory';
import type { PendingWrite } from '../../entries/pending-write';
import { EventBus } from '../../events/event-bus';
import type { EVENT } from '../../events/events';
import { Log } from '../../events/log';
import type { Pattern } from '../../patterns/pattern';
import { zeroCounts, type Counts } from '../../stats';
import { NO_SLOT, type Slot } from '../../structures/columns';
import { MultiMap } from '../../structures/multi-map';
import { isKey, KEY, nameOf, textOf } from './names';
import type { StoredEntry } from './stored-entry';

/** Changes remembered for the reads in flight. Past this, those reads just keep no copy. */
const MAX_STAMPS = 10_000;
/** An entry that rests on more cells than this is read from the store each time. */
const MAX_RELIANCE = 256;

/** When a cell last changed; and if that was this cache's own write, which, and when before it. */
interface Stamp {
  at: number;
  ownWrite?: string;
  before: number;
}

/** A `Memory` that nobody hears: what happens to it does not happen to the entries. */
export class QuietMemory extends Memory {
  constructor(bus = new EventBus(new Log())) {
    super(bus, zeroCounts());
  }
}

/** The copies of stored entries that this process holds, for as long as the feed vouches for them. */
export class NearCache extends QuietMemory {
  trustedUntil = 0;
  /** Rises with each change that is heard of. A read notes it at the start. */
  clock = 0;
  readonly #shared: Counts;
  readonly #onLeave: (entry: StoredEntry) => void;
  #copies: ({ entry: StoredEntry; reliesOn: readonly string[] } | undefined)[] = [];
  /** The keys of the copies that rest on each cell, directly or not. */
  #relying = new MultiMap<string>();
  readonly #changedAt = new Map<string, Stamp>();
  #forgottenUpTo = 0;

  /** `onLeave` is told of each copy with a deadline as it goes, for whatever reason. */
  constructor(counts: Counts, onLeave: (entry: StoredEntry) => void) {
    super();
    this.#shared = counts;
    this.#onLeave = onLeave;
  }

  /** To drop a copy loses nothing, so a limit holds even with no policy. */
  override setLimits(limits: Limits): void {
    const needsPolicy =
      limits.evictionPolicy === 'NONE' && Math.min(limits.maxEntries, limits.maxBytes) < Infinity;
    super.setLimits(needsPolicy ? { ...limits, evictionPolicy: 'LRU' } : limits);
  }

  override hit(key: string, mayBePattern: boolean): Slot {
    const slot = this.#trustedSlot(key, true, mayBePattern);
    if (slot !== NO_SLOT) this.#shared.hits++;
    return slot;
  }

  /** The copy, if it can be served. */
  get(key: string, isUse = false): StoredEntry | undefined {
    const slot = this.#trustedSlot(key, isUse, false);
    if (slot === NO_SLOT) return undefined;
    const { entry } = this.#copies[slot]!;
    return { ...entry, hits: entry.hits + this.entries.table.entry(slot).hits };
  }

  /** The copy, trusted or not. */
  last(key: string): StoredEntry | undefined {
    return this.#copies[this.entries.table.slotOf(key)]?.entry;
  }

  all(): StoredEntry[] {
    return this.#copies.flatMap((copy) => copy?.entry ?? []);
  }

  /** Whether none of the cells has changed since the clock read `since`, other than by `ownWrite`. */
  isUnchanged(names: readonly string[], since: number, ownWrite?: string): boolean {
    return (
      since >= this.#forgottenUpTo &&
      names.every((name) => {
        const stamp = this.#changedAt.get(name);
        return (
          !stamp || (ownWrite && stamp.ownWrite === ownWrite ? stamp.before : stamp.at) <= since
        );
      })
    );
  }

  keep(entry: StoredEntry, reliesOn: readonly string[], nearTTL: number): void {
    const { key, value, details } = entry;
    const now = Date.now();
    const expiresAt = Math.min(entry.expiresAt, now + nearTTL);
    if (this.capacity === 0 || expiresAt <= now || reliesOn.length > MAX_RELIANCE) return;
    const bytes = this.measure(key, value);
    if (bytes > this.byteCapacity) return;
    this.delete(key);
    if (this.policyName === 'REJECT' && !this.hasRoomFor(1, bytes)) return;

    // Only what middleware is shown: the store decides all that follows from the rest.
    const { tags, metadata } = details?.spec ?? {};
    const { ttl, createdAt, updatedAt } = entry;
    const spec = { key, ttl, tags, metadata };
    const origin = {
      key,
      value,
      ttl,
      createdAt,
      updatedAt,
      expiresAt,
      hits: 0,
      bytes,
      details: undefined,
    };
    this.store(NO_SLOT, spec, value, bytes, now, undefined, origin);
    this.#copies[this.entries.table.slotOf(key)] = { entry, reliesOn };
    for (const name of reliesOn) this.#relying.add(name, key);
    this.finish();
  }

  /** Drops the copies that a change to a cell makes doubtful, and bars those on their way. */
  forget(name: string, ownWrite?: string): void {
    if (this.#changedAt.size >= MAX_STAMPS) this.#forgetStamps();
    this.#changedAt.set(name, {
      at: ++this.clock,
      ownWrite,
      before: this.#changedAt.get(name)?.at ?? 0,
    });
    if (isKey(name)) this.delete(textOf(name));
    for (const key of this.#relying.get(name)) this.delete(key);
  }

  forgetMatching(pattern: Pattern): void {
    for (const key of this.keys(pattern)) this.forget(nameOf(KEY, key));
  }

  forgetAll(): void {
    const entries = this.all();
    this.#forgetStamps();
    this.flush();
    this.#copies = [];
    this.#relying = new MultiMap();
    for (const entry of entries) this.#onLeave(entry);
  }

  protected override beforeRemoval(
    slot: Slot,
    type: EVENT,
    rank: number,
    cause?: object,
    call?: PendingWrite,
  ): void {
    const { entry, reliesOn } = this.#copies[slot]!;
    for (const name of reliesOn) this.#relying.delete(name, entry.key);
    this.#copies[slot] = undefined;
    super.beforeRemoval(slot, type, rank, cause, call);
    if (entry.expiresAt < Infinity) this.bus.defer(() => this.#onLeave(entry));
  }

  #trustedSlot(key: string, isUse: boolean, mayBePattern: boolean): Slot {
    const { table, policy } = this.entries;
    const slot = table.slotOf(key);
    if (slot === NO_SLOT) return slot;
    // Read each time: a process that is too busy to run its timers is too busy to hear notices.
    const now = Date.now();
    if (now >= this.trustedUntil) return NO_SLOT;
    if (!isUse) return now < table.expiresAt(slot) ? slot : NO_SLOT;
    if (!table.takeHit(slot, key, mayBePattern, now)) return NO_SLOT;
    policy?.use(slot);
    return slot;
  }

  #forgetStamps(): void {
    this.#changedAt.clear();
    this.#forgottenUpTo = ++this.clock;
  }
}
