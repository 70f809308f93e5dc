import { overLimit } from '../errors';
import type { Pattern } from '../patterns/pattern';
import { grown, NO_SLOT, type Slot } from '../structures/columns';
import type { Details, Entry } from './entry';
import { PrefixSearch } from './key-index';
import { SlotMap } from './slot-map';

// These are const enums because the build inlines their numbers, which keeps hot functions small.

/** Reads are limited by CPU cache misses, so the two cells that every read needs are adjacent. */
const enum Cell {
  Value,
  State,
  PerRow,
}

/** A row's state: flags in the low bits, and the hit count in the bits above. */
const enum State {
  /** It has a TTL or a deadline. */
  Timed = 1,
  NeedsCheck = 2,
  /** Cleared once the key is known to have no `*`, because searching it on every hit is slow. */
  MayHaveStar = 4,
  /** The value came from a snapshot. */
  Restored = 8,
  OneHit = 16,
}

const enum Time {
  Ttl,
  CreatedAt,
  UpdatedAt,
  PerRow,
}

/**
 * The entries, as columns indexed by slot. An object for each entry would cost twice the memory,
 * and an allocation for each write.
 */
export class EntryTable {
  readonly #slots = new SlotMap();
  /** The head of the free list. Each free row holds the next free slot in its state cell. */
  #freeSlot = NO_SLOT;
  readonly #keys: (string | undefined)[] = [];
  readonly #cells: unknown[] = [];
  /** Only as long as it needs to be: empty in a cache of plain values. */
  readonly #details: (Details | undefined)[] = [];
  #deadlines = new Float64Array(0);
  #times = new Float64Array(0);
  /** Empty unless `maxBytes` or `sizeOf` is set. */
  #sizes = new Float64Array(0);
  /** The sum of the sizes. */
  bytes = 0;
  /** Built for the first pattern that has a prefix. */
  #search: PrefixSearch | undefined;

  get size(): number {
    return this.#slots.size;
  }

  slotOf(key: string): Slot {
    return this.#slots.get(key);
  }

  /** In insertion order. */
  usedSlots(): Slot[] {
    return this.#slots.values();
  }

  key(slot: Slot): string {
    return this.#keys[slot]!;
  }

  value(slot: Slot): unknown {
    return this.#cells[slot * Cell.PerRow + Cell.Value];
  }

  details(slot: Slot): Details | undefined {
    return slot < this.#details.length ? this.#details[slot] : undefined;
  }

  /** The details of a row that has tags, dependencies or a source, or is stale. */
  requireDetails(slot: Slot): Details {
    return this.#details[slot] as Details;
  }

  expiresAt(slot: Slot): number {
    return this.#deadlines[slot]!;
  }

  ttl(slot: Slot): number {
    return this.#times[slot * Time.PerRow + Time.Ttl]!;
  }

  /** Whether the row has no TTL and no details. */
  isPlain(slot: Slot): boolean {
    return !(this.#state(slot) & State.Timed) && !this.details(slot);
  }

  isRestored(slot: Slot): boolean {
    return !!(this.#state(slot) & State.Restored);
  }

  /** Whether the deadline has passed. It reads the clock only for a row that has one. */
  isDue(slot: Slot, now?: number): boolean {
    return !!(this.#state(slot) & State.Timed) && this.expiresAt(slot) <= (now ?? Date.now());
  }

  /** Whether the row has dependencies or no value, so that a read needs further checks. */
  needsCheck(slot: Slot): boolean {
    return !!((this.#cells[slot * Cell.PerRow + Cell.State] as number) & State.NeedsCheck);
  }

  entryAt(slot: Slot): Entry {
    return {
      key: this.key(slot),
      value: this.value(slot),
      ttl: this.ttl(slot),
      createdAt: this.#times[slot * Time.PerRow + Time.CreatedAt]!,
      updatedAt: this.#times[slot * Time.PerRow + Time.UpdatedAt]!,
      expiresAt: this.expiresAt(slot),
      hits: Math.floor(this.#state(slot) / State.OneHit),
      bytes: this.#sizes[slot] ?? 0,
      details: this.details(slot),
    };
  }

  /** The keys with this value. It scans the table, but with the fast native `indexOf`. */
  keysHolding(value: unknown): string[] {
    const keys: string[] = [];
    for (let cell = -1; (cell = this.#cells.indexOf(value, cell + 1)) >= 0;) {
      const slot = (cell - Cell.Value) / Cell.PerRow;
      if (Number.isInteger(slot)) keys.push(this.key(slot));
    }
    return keys;
  }

  /** The keys that match, in insertion order. */
  keysMatching(pattern: Pattern): string[] {
    const keysOf = (slots: Slot[]) => slots.map((slot) => this.key(slot));
    if (!pattern.prefix) return keysOf(this.usedSlots()).filter((key) => pattern.test(key));
    this.#search ??= new PrefixSearch(keysOf(this.usedSlots()), (key) => this.slotOf(key));
    return keysOf(this.#search.find(pattern));
  }

  countHit(slot: Slot): void {
    (this.#cells[slot * Cell.PerRow + Cell.State] as number) += State.OneHit;
  }

  /** Counts a hit and returns `true`, unless the row has expired or `key` is meant as a pattern. */
  takeHit(slot: Slot, key: string, mayBePattern: boolean, now?: number): boolean {
    const cells = this.#cells;
    const cell = slot * Cell.PerRow + Cell.State;
    let state = cells[cell] as number;
    if (state & State.Timed && this.#deadlines[slot]! <= (now ?? Date.now())) return false;
    if (state & State.MayHaveStar && mayBePattern) {
      if (key.includes('*')) return false;
      state -= State.MayHaveStar;
    }
    cells[cell] = state + State.OneHit;
    return true;
  }

  /** Adds a row for a key that has none. */
  add(key: string, createdAt: number): Slot {
    if (this.#freeSlot === NO_SLOT) this.#appendRow();
    const slot = this.#freeSlot;
    try {
      this.#slots.add(key, slot);
    } catch {
      throw overLimit('entries', this.size, 'that a Map holds');
    }
    this.#freeSlot = this.#state(slot);
    this.#name(slot, key, createdAt);
    return slot;
  }

  /** Reuses a row for a new key. The caller must set its value and times next. */
  rekey(slot: Slot, key: string, createdAt: number): void {
    const oldKey = this.#keys[slot]!;
    this.#slots.delete(oldKey);
    this.#search?.delete(oldKey);
    this.#slots.add(key, slot);
    this.#name(slot, key, createdAt);
  }

  /** The row must have no details left. */
  remove(slot: Slot): void {
    const key = this.key(slot);
    this.#slots.delete(key);
    this.#search?.delete(key);
    if (this.bytes > 0) this.setBytes(slot, 0);
    this.#keys[slot] = this.#cells[slot * Cell.PerRow + Cell.Value] = undefined;
    this.#cells[slot * Cell.PerRow + Cell.State] = this.#freeSlot;
    this.#freeSlot = slot;
  }

  /** Sets a row's value and updates its flags. Set the details first. */
  setValue(slot: Slot, value: unknown, updatedAt: number, bytes: number): void {
    const cells = this.#cells;
    const details = this.details(slot);
    const state = cells[slot * Cell.PerRow + Cell.State] as number;
    const flags = value === undefined || details?.hasInputs ? State.NeedsCheck : 0;
    cells[slot * Cell.PerRow + Cell.Value] = value;
    // Use arithmetic rather than `|`, here and below, since the hit count may exceed 32 bits.
    cells[slot * Cell.PerRow + Cell.State] =
      state - (state & (State.NeedsCheck | State.Restored)) + flags;
    this.#times[slot * Time.PerRow + Time.UpdatedAt] = updatedAt;
    if (bytes > 0 || this.bytes > 0) this.setBytes(slot, bytes);
  }

  /** Call after `setValue`, which clears the mark. */
  markRestored(slot: Slot): void {
    this.#cells[slot * Cell.PerRow + Cell.State] = this.#state(slot) + State.Restored;
  }

  setBytes(slot: Slot, bytes: number): void {
    if (slot >= this.#sizes.length) this.#sizes = grown(this.#sizes, slot + 1);
    this.bytes += bytes - this.#sizes[slot]!;
    this.#sizes[slot] = bytes;
  }

  setLifetime(slot: Slot, ttl: number, expiresAt: number): void {
    this.#times[slot * Time.PerRow + Time.Ttl] = ttl;
    this.#deadlines[slot] = expiresAt;
    const state = this.#state(slot);
    const flag = ttl < Infinity || expiresAt < Infinity ? State.Timed : 0;
    this.#cells[slot * Cell.PerRow + Cell.State] = state - (state & State.Timed) + flag;
  }

  setDetails(slot: Slot, details: Details | undefined): void {
    while (this.#details.length < slot) this.#details.push(undefined);
    this.#details[slot] = details;
  }

  stop(): void {
    this.#slots.stop();
  }

  #state(slot: Slot): number {
    return this.#cells[slot * Cell.PerRow + Cell.State] as number;
  }

  #name(slot: Slot, key: string, createdAt: number): void {
    this.#keys[slot] = key;
    this.#cells[slot * Cell.PerRow + Cell.State] = State.MayHaveStar;
    this.#times[slot * Time.PerRow + Time.CreatedAt] = createdAt;
    this.#search?.add(key, slot);
  }

  #appendRow(): void {
    const rows = this.#keys.push(undefined);
    this.#cells.push(undefined, NO_SLOT);
    if (rows > this.#deadlines.length) this.#deadlines = grown(this.#deadlines, rows);
    if (rows * Time.PerRow > this.#times.length)
      this.#times = grown(this.#times, rows * Time.PerRow);
    this.#freeSlot = rows - 1;
  }
}
