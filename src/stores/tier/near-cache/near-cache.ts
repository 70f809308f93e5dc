import type { NearEntries } from '../../../cache/attachment';
import { endOf, type Entry } from '../../../entries/entry';
import type { Limits } from '../../../entries/memory';
import type { Pattern } from '../../../patterns/pattern';
import type { Counts } from '../../../stats';
import { NO_SLOT, type Slot } from '../../../structures/columns';
import type { EntryTable } from '../../../entries/table';
import { MultiMap } from '../../../structures/multi-map';
import { isKey, KEY, nameOf, textOf } from '../records/names';
import type { StoredEntry } from '../records/stored-entry';
import { ChangeLog } from './change-log';
import { Table } from './table';

/** An entry that rests on more cells than this is read from the store each time. */
const MAX_RELIANCE = 256;
const MAX_TAG_VERSIONS = 10_000;

interface Copy {
  readonly entry: StoredEntry;
  readonly reliesOn: readonly string[];
  /** Set if it is held past this time, as a last resort for when the store fails. */
  servedUntil?: number;
}

/** What this process remembers of the store: entries and tag versions. It trusts them as long as the feed does. */
export class NearCache implements NearEntries {
  readonly changes = new ChangeLog();
  readonly #table = new Table((slot) => this.#removed(slot));
  readonly #counts: Counts;
  readonly #onLeave: (entry: StoredEntry) => void;
  #copies: (Copy | undefined)[] = [];
  /** The keys of the copies that rest on each cell, directly or not. */
  #relying = new MultiMap<string>();
  readonly #tagVersions = new Map<string, { mark: string; until: number }>();
  #hasLastResorts = false;
  #trustedUntil = 0;
  /** The keys that have been hit, once a backend has asked for them. */
  #hitKeys: Set<string> | undefined;

  /** `onLeave` is told of each copy with a deadline as it goes, for whatever reason. */
  constructor(counts: Counts, onLeave: (entry: StoredEntry) => void) {
    this.#counts = counts;
    this.#onLeave = onLeave;
  }

  get table(): EntryTable {
    return this.#table.table;
  }

  setSizeOf(limits: Limits): void {
    this.#table.setSizeOf(limits);
  }

  /** To drop a copy loses nothing, so a limit holds even with no policy. */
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
    // Read each time: a process that is too busy to run its timers is too busy to hear notices.
    const now = Date.now();
    if (!this.#isTrusted(slot, now) || !table.takeHit(slot, key, mayBePattern, now)) return NO_SLOT;
    policy?.use(slot);
    this.#counts.hits++;
    this.#hitKeys?.add(key);
    return slot;
  }

  read(key: string): Entry | undefined {
    return this.#table.read(key);
  }

  /** The copy, if it can be served. */
  get(key: string, isUse = false): StoredEntry | undefined {
    const { table, policy } = this.#table.entries;
    const slot = table.slotOf(key);
    if (slot === NO_SLOT || !this.#isTrusted(slot, Date.now()) || table.isDue(slot)) return;
    if (isUse) {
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

  /** The copy, trusted or not. */
  last(key: string): StoredEntry | undefined {
    return this.#copies[this.table.slotOf(key)]?.entry;
  }

  all(): StoredEntry[] {
    return this.#copies.flatMap((copy) => copy?.entry ?? []);
  }

  keys(pattern: Pattern): string[] {
    return this.#table.keys(pattern);
  }

  /** Serves a copy `until` then at most. One that `isLastResort` is held to the end of its stale windows. */
  keep(entry: StoredEntry, reliesOn: readonly string[], until: number, isLastResort: boolean) {
    const { key, value, ttl, createdAt, updatedAt } = entry;
    const servedUntil = Math.min(entry.expiresAt, until);
    const expiresAt = isLastResort ? endOf(entry) : servedUntil;
    if (this.#table.isOff || expiresAt <= Date.now() || reliesOn.length > MAX_RELIANCE) return;
    const bytes = this.#table.measure(key, value);
    const row = {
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
    // Only what middleware is shown: the store decides all that follows from the rest.
    const { tags, metadata } = entry.details?.spec ?? {};
    this.#table.insert({ key, ttl, tags, metadata }, row, (slot) => {
      this.#hasLastResorts ||= isLastResort;
      this.#copies[slot] = { entry, reliesOn, servedUntil: isLastResort ? servedUntil : undefined };
      for (const name of reliesOn) this.#relying.add(name, key);
    });
  }

  /** A tag's mark, if it can be trusted, and until when at most. */
  tagVersion(name: string, now: number): { mark: string; until: number } | undefined {
    const version = now < this.#trustedUntil ? this.#tagVersions.get(name) : undefined;
    return version && now < version.until ? version : undefined;
  }

  keepTagVersion(name: string, mark: string, until: number): void {
    if (this.#table.isOff) return;
    if (this.#tagVersions.size >= MAX_TAG_VERSIONS) this.#tagVersions.clear();
    this.#tagVersions.set(name, { mark, until });
  }

  /** Drops what a change to a cell makes doubtful, and bars what is on its way. */
  forget(name: string, ownWrite?: string): void {
    this.changes.add(name, ownWrite);
    if (isKey(name)) this.drop(textOf(name));
    else this.#tagVersions.delete(name);
    for (const key of this.#relying.get(name)) this.drop(key);
  }

  drop(key: string): void {
    if (this.table.slotOf(key) !== NO_SLOT) this.#table.delete(key);
  }

  forgetMatching(pattern: Pattern): void {
    for (const key of this.keys(pattern)) this.forget(nameOf(KEY, key));
  }

  /** Goes through every input that a copy rests on, so it is for the rare case. */
  forgetDependents(pattern: Pattern): void {
    for (const name of this.#relying.names())
      if (isKey(name) && pattern.test(textOf(name))) this.forget(name);
  }

  forgetAll(): void {
    const entries = this.all();
    this.changes.addAll();
    this.#tagVersions.clear();
    this.#table.flush();
    this.#copies = [];
    this.#relying = new MultiMap();
    this.#hasLastResorts = false;
    for (const entry of entries) this.#onLeave(entry);
  }

  trustUntil(until: number): void {
    // What was read before notices began to arrive may have changed unheard.
    if (this.#trustedUntil === 0) this.forgetAll();
    this.#trustedUntil = until;
  }

  /** Notices may have been missed. Only last resorts stay, until the feed vouches again. */
  distrust(): void {
    this.#trustedUntil = 0;
    if (!this.#hasLastResorts) return this.forgetAll();
    this.changes.addAll();
    for (const copy of this.#copies)
      if (copy && copy.servedUntil === undefined) this.drop(copy.entry.key);
  }

  #isTrusted(slot: Slot, now: number): boolean {
    if (now >= this.#trustedUntil) return false;
    return !this.#hasLastResorts || now < (this.#copies[slot]!.servedUntil ?? Infinity);
  }

  #removed(slot: Slot): (() => void) | undefined {
    const { entry, reliesOn } = this.#copies[slot]!;
    for (const name of reliesOn) this.#relying.delete(name, entry.key);
    this.#copies[slot] = undefined;
    return entry.expiresAt < Infinity ? () => this.#onLeave(entry) : undefined;
  }
}
