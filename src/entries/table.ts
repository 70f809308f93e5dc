import { overLimit } from '../errors';
import type { Pattern } from '../patterns/pattern';
import { grown, NO_SLOT, type Slot } from '../structures/columns';
import type { Details, Entry } from './entry';
import { KeyIndex } from './key-index';

const EXPIRES_AT = 0;
const TTL = 1;
const CREATED_AT = 2;
const UPDATED_AT = 3;
const TIMES_PER_ROW = 4;

/**
 * The entries, as columns indexed by slot. An object for each entry would cost twice the memory,
 * and an allocation for each write.
 */
export class EntryTable {
  readonly #slots = new Map<string, Slot>();
  readonly #freeSlots: Slot[] = [];
  readonly #keys: (string | undefined)[] = [];
  readonly #values: unknown[] = [];
  readonly #details: (Details | undefined)[] = [];
  #times = new Float64Array(0);
  /** Built at the first prefix search, with each slot's rank in insertion order. */
  #index: KeyIndex | undefined;
  #ranks = new Float64Array(0);
  #nextRank = 0;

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
    return this.#details[slot];
  }

  expiresAt(slot: Slot): number {
    return this.#times[slot * TIMES_PER_ROW + EXPIRES_AT]!;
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
      expiresAt: times[row + EXPIRES_AT]!,
      details: this.#details[slot],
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
    this.#times[slot * TIMES_PER_ROW + EXPIRES_AT] = expiresAt;
  }

  setDetails(slot: Slot, details: Details | undefined): void {
    this.#details[slot] = details;
  }

  remove(slot: Slot): void {
    const key = this.key(slot);
    this.#slots.delete(key);
    this.#index?.delete(key);
    this.#keys[slot] = this.#values[slot] = this.#details[slot] = undefined;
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
    this.#details.push(undefined);
    const rows = this.#keys.push(undefined);
    const cells = rows * TIMES_PER_ROW;
    if (cells > this.#times.length) this.#times = grown(this.#times, cells);
    return rows - 1;
  }

  #rank(slot: Slot): void {
    if (slot >= this.#ranks.length) this.#ranks = grown(this.#ranks, slot + 1);
    this.#ranks[slot] = this.#nextRank++;
  }
}
