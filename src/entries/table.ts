import { overLimit } from '../errors';
import type { Pattern } from '../patterns/pattern';
import { grown, NO_SLOT, type Slot } from '../structures/columns';
import type { Details, Entry } from './entry';
import { KeyIndex } from './key-index';
import { SlotMap } from './slot-map';

// A read is bound by the cache lines that it touches, so what it always needs is side by side.
const VALUE = 0;
/** The flags below, and above them the hit count. */
const STATE = 1;
const CELLS_PER_ROW = 2;

/** It has a TTL or a deadline. */
const IS_TIMED = 1;
/** It has inputs, or no value. */
const NEEDS_CHECK = 2;
/** Searching a key is slow enough to show, so the answer is kept once it is no. */
const MAY_HAVE_STAR = 4;
/** The value came from a snapshot. */
const IS_RESTORED = 8;
const HAS_DETAILS = 16;
const ONE_HIT = 32;

const TTL = 0;
const CREATED_AT = 1;
const UPDATED_AT = 2;
const TIMES_PER_ROW = 3;

/**
 * The entries, as columns indexed by slot. An object for each entry would cost twice the memory,
 * and an allocation for each write.
 */
export class EntryTable {
  readonly #slots = new SlotMap();
  /** The first of the free rows, each of which holds the next in place of its state. */
  #freeSlot = NO_SLOT;
  readonly #keys: (string | undefined)[] = [];
  readonly #cells: unknown[] = [];
  /** Only as long as it needs to be: empty in a cache of plain values. */
  readonly #details: (Details | undefined)[] = [];
  #deadlines = new Float64Array(0);
  #times = new Float64Array(0);
  /** Empty while nothing needs sizes. */
  #sizes = new Float64Array(0);
  /** The sum of the sizes. */
  bytes = 0;
  /** Built at the first prefix search, with each slot's rank in insertion order. */
  #index: KeyIndex | undefined;
  #ranks = new Float64Array(0);
  #nextRank = 0;

  get size(): number {
    return this.#slots.size;
  }

  slotOf(key: string): Slot {
    return this.#slots.get(key);
  }

  /** In insertion order. */
  slots(): Slot[] {
    return this.#slots.values();
  }

  key(slot: Slot): string {
    return this.#keys[slot]!;
  }

  value(slot: Slot): unknown {
    return this.#cells[slot * CELLS_PER_ROW + VALUE];
  }

  details(slot: Slot): Details | undefined {
    return slot < this.#details.length ? this.#details[slot] : undefined;
  }

  expiresAt(slot: Slot): number {
    return this.#deadlines[slot]!;
  }

  createdAt(slot: Slot): number {
    return this.#times[slot * TIMES_PER_ROW + CREATED_AT]!;
  }

  ttl(slot: Slot): number {
    return this.#times[slot * TIMES_PER_ROW + TTL]!;
  }

  /** Whether the row has no TTL and no details. */
  isPlain(slot: Slot): boolean {
    return !((this.#cells[slot * CELLS_PER_ROW + STATE] as number) & (IS_TIMED | HAS_DETAILS));
  }

  countHit(slot: Slot): void {
    (this.#cells[slot * CELLS_PER_ROW + STATE] as number) += ONE_HIT;
  }

  /** Counts a hit, and returns `true`, if the row is a fresh value with no inputs. */
  takeHit(slot: Slot, key: string, mayBePattern: boolean): boolean {
    const cells = this.#cells;
    const cell = slot * CELLS_PER_ROW + STATE;
    let state = cells[cell] as number;
    if (state & NEEDS_CHECK || (state & IS_TIMED && this.#deadlines[slot]! <= Date.now()))
      return false;
    if (state & MAY_HAVE_STAR && mayBePattern) {
      if (key.includes('*')) return false;
      state -= MAY_HAVE_STAR;
    }
    cells[cell] = state + ONE_HIT;
    return true;
  }

  hasStar(slot: Slot): boolean {
    if (!(this.#state(slot) & MAY_HAVE_STAR)) return false;
    const hasStar = this.key(slot).includes('*');
    this.#setFlag(slot, MAY_HAVE_STAR, hasStar);
    return hasStar;
  }

  /** The clock is read only for an entry with a deadline, and afresh each time. */
  isDue(slot: Slot): boolean {
    return !!(this.#state(slot) & IS_TIMED) && this.expiresAt(slot) <= Date.now();
  }

  entry(slot: Slot): Entry {
    return {
      key: this.key(slot),
      value: this.value(slot),
      ttl: this.ttl(slot),
      createdAt: this.createdAt(slot),
      updatedAt: this.#times[slot * TIMES_PER_ROW + UPDATED_AT]!,
      expiresAt: this.expiresAt(slot),
      hits: Math.floor(this.#state(slot) / ONE_HIT),
      bytes: this.#sizes[slot] ?? 0,
      details: this.details(slot),
    };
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
    this.#keys[slot] = key;
    this.#cells[slot * CELLS_PER_ROW + STATE] = MAY_HAVE_STAR;
    this.#times[slot * TIMES_PER_ROW + CREATED_AT] = createdAt;
    if (this.#index) this.#enter(slot);
    return slot;
  }

  /** `remove`, `add` and the setters in one, for a row with no details and no size. Returns the old key. */
  replace(slot: Slot, key: string, value: unknown, ttl: number, now: number): string {
    const cells = this.#cells;
    const times = this.#times;
    const row = slot * CELLS_PER_ROW;
    const oldKey = this.#keys[slot]!;
    this.#slots.delete(oldKey);
    this.#slots.add(key, slot);
    this.#keys[slot] = key;
    cells[row + VALUE] = value;
    cells[row + STATE] = ttl === Infinity ? MAY_HAVE_STAR : MAY_HAVE_STAR | IS_TIMED;
    this.#deadlines[slot] = now + ttl;
    times[slot * TIMES_PER_ROW + TTL] = ttl;
    times[slot * TIMES_PER_ROW + CREATED_AT] = times[slot * TIMES_PER_ROW + UPDATED_AT] = now;
    if (this.#index) {
      this.#index.delete(oldKey);
      this.#enter(slot);
    }
    return oldKey;
  }

  setValue(slot: Slot, value: unknown, updatedAt: number, bytes: number): void {
    if (bytes > 0 || this.bytes > 0) this.setBytes(slot, bytes);
    this.#cells[slot * CELLS_PER_ROW + VALUE] = value;
    this.#times[slot * TIMES_PER_ROW + UPDATED_AT] = updatedAt;
    this.#review(slot);
  }

  #review(slot: Slot): void {
    this.#setFlag(
      slot,
      NEEDS_CHECK,
      this.value(slot) === undefined || !!this.details(slot)?.hasInputs,
    );
  }

  setBytes(slot: Slot, bytes: number): void {
    if (slot >= this.#sizes.length) this.#sizes = grown(this.#sizes, slot + 1);
    this.bytes += bytes - this.#sizes[slot]!;
    this.#sizes[slot] = bytes;
  }

  setLifetime(slot: Slot, ttl: number, expiresAt: number): void {
    this.#times[slot * TIMES_PER_ROW + TTL] = ttl;
    this.#deadlines[slot] = expiresAt;
    this.#setFlag(slot, IS_TIMED, ttl !== Infinity || expiresAt !== Infinity);
  }

  isRestored(slot: Slot): boolean {
    return !!(this.#state(slot) & IS_RESTORED);
  }

  setRestored(slot: Slot, isRestored: boolean): void {
    this.#setFlag(slot, IS_RESTORED, isRestored);
  }

  setDetails(slot: Slot, details: Details | undefined): void {
    while (this.#details.length < slot) this.#details.push(undefined);
    this.#details[slot] = details;
    this.#setFlag(slot, HAS_DETAILS, !!details);
    this.#review(slot);
  }

  /** The row must have no details left. */
  remove(slot: Slot): void {
    const key = this.key(slot);
    this.#slots.delete(key);
    this.#index?.delete(key);
    if (this.bytes > 0) this.setBytes(slot, 0);
    this.#keys[slot] = this.#cells[slot * CELLS_PER_ROW + VALUE] = undefined;
    this.#cells[slot * CELLS_PER_ROW + STATE] = this.#freeSlot;
    this.#freeSlot = slot;
  }

  /** A scan, but by the engine's own search. */
  keysHolding(value: unknown): string[] {
    const keys: string[] = [];
    for (let cell = -1; (cell = this.#cells.indexOf(value, cell + 1)) >= 0;) {
      if (cell % CELLS_PER_ROW === VALUE) keys.push(this.key(cell / CELLS_PER_ROW));
    }
    return keys;
  }

  /** The keys that match, in insertion order. */
  keysMatching(pattern: Pattern): string[] {
    const matches = (key: string) => pattern.test(key);
    if (!pattern.prefix) return this.#allKeys().filter(matches);
    if (!this.#index) {
      this.#index = new KeyIndex(this.#allKeys());
      for (const slot of this.slots()) this.#rank(slot);
    }
    return this.#index
      .startingWith(pattern.prefix)
      .filter(matches)
      .map((key) => this.slotOf(key))
      .sort((a, b) => this.#ranks[a]! - this.#ranks[b]!)
      .map((slot) => this.key(slot));
  }

  #allKeys(): string[] {
    return this.slots().map((slot) => this.key(slot));
  }

  #state(slot: Slot): number {
    return this.#cells[slot * CELLS_PER_ROW + STATE] as number;
  }

  #setFlag(slot: Slot, flag: number, on: boolean): void {
    const state = this.#state(slot);
    // Added rather than or-ed, since the hit count may pass 32 bits.
    this.#cells[slot * CELLS_PER_ROW + STATE] = state - (state & flag) + (on ? flag : 0);
  }

  #appendRow(): void {
    const rows = this.#keys.push(undefined);
    this.#cells.push(undefined, NO_SLOT);
    if (rows > this.#deadlines.length) this.#deadlines = grown(this.#deadlines, rows);
    if (rows * TIMES_PER_ROW > this.#times.length)
      this.#times = grown(this.#times, rows * TIMES_PER_ROW);
    this.#freeSlot = rows - 1;
  }

  #enter(slot: Slot): void {
    this.#index!.add(this.key(slot));
    this.#rank(slot);
  }

  #rank(slot: Slot): void {
    if (slot >= this.#ranks.length) this.#ranks = grown(this.#ranks, slot + 1);
    this.#ranks[slot] = this.#nextRank++;
  }
}
