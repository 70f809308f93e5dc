import { overLimit } from '../errors';
import type { Pattern } from '../patterns/pattern';
import { grown, NO_SLOT, type Slot } from '../structures/columns';
import type { Details, Entry } from './entry';
import { KeyIndex } from './key-index';

const EXPIRES_AT = 0;
const HITS = 1;
const HOT_PER_ROW = 2;

const TTL = 0;
const CREATED_AT = 1;
const UPDATED_AT = 2;
const TIMES_PER_ROW = 3;

/**
 * The entries, as columns indexed by slot. An object for each entry would cost twice the memory,
 * and an allocation for each write.
 */
export class EntryTable {
  readonly #slots = new Map<string, Slot>();
  readonly #freeSlots: Slot[] = [];
  readonly #keys: (string | undefined)[] = [];
  readonly #values: unknown[] = [];
  /** Only as long as it needs to be: empty in a cache of plain values. */
  readonly #details: (Details | undefined)[] = [];
  /** The deadline and the hit count side by side, since a read needs both. */
  #hot = new Float64Array(0);
  #times = new Float64Array(0);
  /** Built at the first prefix search, with each slot's rank in insertion order. */
  #index: KeyIndex | undefined;
  #ranks = new Float64Array(0);
  #nextRank = 0;
  /** Some key that has been hit holds a `*`. */
  #hasHadStar = false;

  get size(): number {
    return this.#slots.size;
  }

  slotOf(key: string): Slot {
    return this.#slots.get(key) ?? NO_SLOT;
  }

  /** In insertion order. */
  slots(): Iterable<Slot> {
    return this.#slots.values();
  }

  key(slot: Slot): string {
    return this.#keys[slot]!;
  }

  value(slot: Slot): unknown {
    return this.#values[slot];
  }

  details(slot: Slot): Details | undefined {
    return slot < this.#details.length ? this.#details[slot] : undefined;
  }

  expiresAt(slot: Slot): number {
    return this.#hot[slot * HOT_PER_ROW + EXPIRES_AT]!;
  }

  ttl(slot: Slot): number {
    return this.#times[slot * TIMES_PER_ROW + TTL]!;
  }

  hits(slot: Slot): number {
    return this.#hot[slot * HOT_PER_ROW + HITS]!;
  }

  countHit(slot: Slot): void {
    if (this.#hot[slot * HOT_PER_ROW + HITS]!++ === 0 && this.key(slot).includes('*'))
      this.#hasHadStar = true;
  }

  /** Whether the key holds a `*`. Searching it is slow enough to show, so it is done rarely. */
  hasStar(slot: Slot): boolean {
    return (this.#hasHadStar || this.hits(slot) === 0) && this.key(slot).includes('*');
  }

  /** The clock is read only for an entry with a deadline, and afresh each time. */
  isDue(slot: Slot): boolean {
    const expiresAt = this.expiresAt(slot);
    return expiresAt !== Infinity && expiresAt <= Date.now();
  }

  entry(slot: Slot): Entry {
    const times = this.#times;
    const row = slot * TIMES_PER_ROW;
    return {
      key: this.key(slot),
      value: this.#values[slot],
      ttl: times[row + TTL]!,
      createdAt: times[row + CREATED_AT]!,
      updatedAt: times[row + UPDATED_AT]!,
      expiresAt: this.expiresAt(slot),
      details: this.details(slot),
    };
  }

  /** Adds a row for a key that has none. */
  add(key: string, createdAt: number): Slot {
    const slot = this.#freeSlots.pop() ?? this.#appendRow();
    try {
      this.#slots.set(key, slot);
    } catch {
      this.#freeSlots.push(slot);
      throw overLimit('entries', this.size, 'that a Map holds');
    }
    this.#keys[slot] = key;
    this.#hot[slot * HOT_PER_ROW + HITS] = 0;
    this.#times[slot * TIMES_PER_ROW + CREATED_AT] = createdAt;
    if (this.#index) {
      this.#index.add(key);
      this.#rank(slot);
    }
    return slot;
  }

  setValue(slot: Slot, value: unknown, updatedAt: number): void {
    this.#values[slot] = value;
    this.#times[slot * TIMES_PER_ROW + UPDATED_AT] = updatedAt;
  }

  setLifetime(slot: Slot, ttl: number, expiresAt: number): void {
    this.#times[slot * TIMES_PER_ROW + TTL] = ttl;
    this.#hot[slot * HOT_PER_ROW + EXPIRES_AT] = expiresAt;
  }

  setDetails(slot: Slot, details: Details | undefined): void {
    while (this.#details.length < slot) this.#details.push(undefined);
    this.#details[slot] = details;
  }

  /** The row must have no details left. */
  remove(slot: Slot): void {
    const key = this.key(slot);
    this.#slots.delete(key);
    this.#index?.delete(key);
    this.#keys[slot] = this.#values[slot] = undefined;
    this.#freeSlots.push(slot);
  }

  /** The keys that match, in insertion order. */
  keysMatching(pattern: Pattern): string[] {
    const matches = (key: string) => pattern.test(key);
    if (!pattern.prefix) return [...this.#slots.keys()].filter(matches);
    if (!this.#index) {
      this.#index = new KeyIndex([...this.#slots.keys()]);
      for (const slot of this.slots()) this.#rank(slot);
    }
    return this.#index
      .startingWith(pattern.prefix)
      .filter(matches)
      .map((key) => this.slotOf(key))
      .sort((a, b) => this.#ranks[a]! - this.#ranks[b]!)
      .map((slot) => this.key(slot));
  }

  #appendRow(): Slot {
    this.#values.push(undefined);
    const rows = this.#keys.push(undefined);
    if (rows * HOT_PER_ROW > this.#hot.length) this.#hot = grown(this.#hot, rows * HOT_PER_ROW);
    if (rows * TIMES_PER_ROW > this.#times.length)
      this.#times = grown(this.#times, rows * TIMES_PER_ROW);
    return rows - 1;
  }

  #rank(slot: Slot): void {
    if (slot >= this.#ranks.length) this.#ranks = grown(this.#ranks, slot + 1);
    this.#ranks[slot] = this.#nextRank++;
  }
}
