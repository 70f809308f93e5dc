import type { Limits } from '../../../entries/entries';
import { Details, endOf, needsDetails, type Entry } from '../../../entries/entry';
import type { EntryTable } from '../../../entries/table';
import type { Access, NearEntries } from '../../../entries/tier';
import type { Counts } from '../../../events/stats';
import type { Pattern } from '../../../patterns/pattern';
import { NO_SLOT, type Slot } from '../../../structures/columns';
import { MultiMap } from '../../../structures/multi-map';
import { isKey, KEY, nameOf, textOf } from '../records/names';
import type { StoredEntry } from '../records/stored-entry';
import { BoundedTable } from './bounded-table';
import { Trust } from './trust';

/** An entry with more transitive tags and dependencies than this gets no near copy. */
const MAX_RELIANCE = 256;
const MAX_TAG_VERSIONS = 10_000;

interface Copy {
  readonly entry: StoredEntry;
  readonly reliesOn: readonly string[];
  /** Set on a fallback copy. After this time it is served only if the store fails. */
  servedUntil?: number;
}

/**
 * The near cache (L1): local copies of the store's entries and tag versions. They are trusted only
 * until the heartbeat deadline that the backend last gave.
 */
export class NearCache implements NearEntries {
  readonly changes = new ChangeLog();
  readonly trust = new Trust();
  readonly #table = new BoundedTable((slot) => this.#removed(slot));
  #copies: (Copy | undefined)[] = [];
  /** For each cell, the keys of the copies that depend on it, directly or transitively. */
  #relying = new MultiMap<string>();
  readonly #tagVersions = new Map<string, { mark: string; until: number }>();
  #hasLastResorts = false;
  /** Keys hit since the last `takeHits`. Not tracked until a backend first asks for them. */
  #hitKeys: Set<string> | undefined;

  /** `onLeave` is called when a copy that has an expiry is dropped, for any reason. */
  constructor(
    private readonly counts: Counts,
    private readonly onLeave: (entry: StoredEntry) => void,
  ) {}

  get table(): EntryTable {
    return this.#table.entries.table;
  }

  setSizeOf(limits: Limits): void {
    this.#table.entries.setSizeOf(limits);
  }

  /** Dropping a near copy loses no data, so limits are enforced by LRU if there is no policy. */
  setLimits(limits: Limits): void {
    const needsPolicy =
      limits.evictionPolicy === 'NONE' && Math.min(limits.maxEntries, limits.maxBytes) < Infinity;
    this.#table.setLimits(needsPolicy ? { ...limits, evictionPolicy: 'LRU' } : limits);
    if (this.#table.isOff) this.#tagVersions.clear();
  }

  hit(key: string, mayBePattern: boolean): Slot {
    const { table, policy } = this.#table.entries;
    const slot = table.slotOf(key);
    if (slot === NO_SLOT) return slot;
    const now = Date.now();
    if (!this.#isTrusted(slot, now) || !table.takeHit(slot, key, mayBePattern, now)) return NO_SLOT;
    policy?.use(slot);
    this.counts.hits++;
    this.#hitKeys?.add(key);
    return slot;
  }

  read(key: string): Entry | undefined {
    return this.#table.read(key);
  }

  fresh(key: string): StoredEntry | undefined {
    return this.get(key);
  }

  /** The copy, if it can be served. */
  get(key: string, access: Access = 'look'): StoredEntry | undefined {
    const { table, policy } = this.#table.entries;
    const slot = table.slotOf(key);
    if (slot === NO_SLOT || !this.#isTrusted(slot, Date.now()) || table.isDue(slot)) return;
    if (access === 'use') {
      table.countHit(slot);
      policy?.use(slot);
      this.#hitKeys?.add(key);
    }
    const { entry } = this.#copies[slot]!;
    return { ...entry, hits: entry.hits + table.entryAt(slot).hits };
  }

  takeHits(): string[] {
    const names = [...(this.#hitKeys ??= new Set())].map((key) => nameOf(KEY, key));
    if (names.length > 0) this.#hitKeys.clear();
    return names;
  }

  /** The copy, even if it can no longer be trusted. */
  last(key: string): StoredEntry | undefined {
    return this.#copies[this.table.slotOf(key)]?.entry;
  }

  all(): StoredEntry[] {
    return this.#copies.flatMap((copy) => copy?.entry ?? []);
  }

  keys(pattern: Pattern): string[] {
    return this.table.keysMatching(pattern);
  }

  /**
   * Keeps a copy, to be served no later than `until`. With `isLastResort`, it is kept to the end of
   * its stale windows as a fallback for when the store fails.
   */
  keep(entry: StoredEntry, reliesOn: readonly string[], until: number, isLastResort: boolean) {
    const { key, value, ttl, createdAt, updatedAt } = entry;
    const servedUntil = Math.min(entry.expiresAt, until);
    const expiresAt = isLastResort ? endOf(entry) : servedUntil;
    if (this.#table.isOff || expiresAt <= Date.now() || reliesOn.length > MAX_RELIANCE) return;
    const bytes = this.#table.entries.measure(key, value);
    // Keep only the options that middleware sees. The store enforces the rest.
    const { tags, metadata } = entry.details?.spec ?? {};
    const spec = { key, ttl, tags, metadata };
    const details = needsDetails(spec) ? new Details(spec) : undefined;
    const row = { key, value, ttl, createdAt, updatedAt, expiresAt, bytes, details };
    this.#table.put(row, (slot) => {
      this.#hasLastResorts ||= isLastResort;
      this.#copies[slot] = { entry, reliesOn, servedUntil: isLastResort ? servedUntil : undefined };
      for (const name of reliesOn) this.#relying.add(name, key);
    });
  }

  /** A tag's cached version, if it can be trusted, and the latest time it may be used. */
  tagVersion(name: string, now: number): { mark: string; until: number } | undefined {
    const version = this.trust.holds(now) ? this.#tagVersions.get(name) : undefined;
    return version && now < version.until ? version : undefined;
  }

  keepTagVersion(name: string, mark: string, until: number): void {
    if (this.#table.isOff) return;
    if (this.#tagVersions.size >= MAX_TAG_VERSIONS) this.#tagVersions.clear();
    this.#tagVersions.set(name, { mark, until });
  }

  /** Drops the copies that a change to a cell affects, and stops replies in flight being cached. */
  forget(name: string, ownWrite?: string): void {
    this.changes.add(name, ownWrite);
    if (isKey(name)) this.drop(textOf(name));
    else this.#tagVersions.delete(name);
    for (const key of this.#relying.get(name)) this.drop(key);
  }

  drop(key: string): void {
    this.#table.delete(key);
  }

  forgetMatching(pattern: Pattern): void {
    for (const key of this.keys(pattern)) this.forget(nameOf(KEY, key));
  }

  /**
   * Drops the copies that depend on a matching key, and stops replies in flight about such keys
   * being cached. It scans every dependency of every copy.
   */
  forgetDependents(pattern: Pattern): void {
    this.changes.addMatching(pattern);
    for (const name of this.#relying.names())
      if (isKey(name) && pattern.test(textOf(name))) this.forget(name);
  }

  forgetAll(): void {
    const entries = this.all();
    this.changes.addAll();
    this.#tagVersions.clear();
    this.#table.entries.clear();
    this.#copies = [];
    this.#relying = new MultiMap();
    this.#hasLastResorts = false;
    for (const entry of entries) this.onLeave(entry);
  }

  trustUntil(until: number): void {
    // Anything read before the subscription began may have changed without our hearing of it.
    if (!this.trust.hasBegun) this.forgetAll();
    this.trust.extend(until);
  }

  /**
   * Invalidation messages may have been missed, so drop all copies. Fallback copies stay until the
   * backend's next `vouch`.
   */
  distrust(): void {
    this.trust.end();
    if (!this.#hasLastResorts) return this.forgetAll();
    this.changes.addAll();
    for (const copy of this.#copies)
      if (copy && copy.servedUntil === undefined) this.drop(copy.entry.key);
  }

  #isTrusted(slot: Slot, now: number): boolean {
    if (!this.trust.holds(now)) return false;
    return !this.#hasLastResorts || now < (this.#copies[slot]!.servedUntil ?? Infinity);
  }

  #removed(slot: Slot): (() => void) | undefined {
    const { entry, reliesOn } = this.#copies[slot]!;
    for (const name of reliesOn) this.#relying.delete(name, entry.key);
    this.#copies[slot] = undefined;
    return entry.expiresAt < Infinity ? () => this.onLeave(entry) : undefined;
  }
}

/** The log is cleared at this size. The only cost is that reads in flight keep no near copy. */
const MAX_CELLS = 10_000;
const MAX_PATTERNS = 16;

/** A cell's last change (`at`), its id if it was our own write, and the change `before` that. */
interface Stamp {
  at: number;
  ownWrite?: string;
  before: number;
}

/** Logs recent changes to cells, so that a reply outdated while in flight is not cached. */
class ChangeLog {
  /** Incremented on each change. A read or write notes the value when it starts. */
  clock = 0;
  readonly #stamps = new Map<string, Stamp>();
  /** Oldest first. */
  readonly #patterns: { pattern: Pattern; at: number }[] = [];
  #clearedAt = 0;

  add(name: string, ownWrite?: string): void {
    if (this.#stamps.size >= MAX_CELLS) this.addAll();
    const stamp = this.#stamps.get(name);
    if (!stamp) return void this.#stamps.set(name, { at: ++this.clock, ownWrite, before: 0 });
    stamp.before = stamp.at;
    stamp.at = ++this.clock;
    stamp.ownWrite = ownWrite;
  }

  addMatching(pattern: Pattern): void {
    if (this.#patterns.push({ pattern, at: ++this.clock }) <= MAX_PATTERNS) return;
    this.#clearedAt = Math.max(this.#clearedAt, this.#patterns.shift()!.at);
  }

  addAll(): void {
    this.#stamps.clear();
    this.#clearedAt = ++this.clock;
  }

  /** Whether a cell has not changed since the clock read `since`, ignoring `ownWrite`. */
  isUnchanged(name: string, since: number, ownWrite?: string): boolean {
    if (since === this.clock) return true;
    const stamp = this.#stamps.get(name);
    const at = ownWrite && stamp?.ownWrite === ownWrite ? stamp.before : stamp?.at;
    return Math.max(at ?? 0, this.#clearedAt) <= since && !this.#wasMatched(name, since);
  }

  #wasMatched(name: string, since: number): boolean {
    if ((this.#patterns.at(-1)?.at ?? 0) <= since || !isKey(name)) return false;
    return this.#patterns.some(({ pattern, at }) => at > since && pattern.test(textOf(name)));
  }
}
