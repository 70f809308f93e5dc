import { overLimit } from '../errors';
import { NO_SLOT, type Slot } from '../structures/columns';
import { EMPTY, MultiMap } from '../structures/multi-map';
import { SlotHeap } from '../structures/slot-heap';
import { isKeptPastDeadline, type Details, type Spec } from './entry';
import type { EntryTable } from './table';

/** Well below a `Map`'s capacity, so that linking an entry cannot fail halfway. */
const MAX_NAMES = 8_000_000;

/**
 * The tag index and the dependency graph. An "input" is a key that an entry depends on. Edges join
 * keys rather than entries, so an input need not be cached.
 */
export class Relations {
  /** By tag, the keys that `expireByTag` has to visit. */
  readonly tagged = new MultiMap<string>();
  /** By tag, the keys that it can skip, because they have had no fresh value or load since the last. */
  readonly expired = new MultiMap<string>();
  /** By input, the dependents that a cascade has to visit. */
  readonly dependents = new MultiMap<string>();
  /**
   * Edges that cascades skip, because the dependent and everything downstream of it already have no
   * value. They are indexed both by input and by dependent.
   */
  readonly #suspended = new MultiMap<string>();
  readonly #suspendedInputs = new MultiMap<string>();
  /** Whether any key has ever been an input. Until then, writes and removals skip the graph. */
  hasInputs = false;
  /**
   * The inputs that have a deadline, soonest first. A read of a dependent checks this, because an
   * input's timer may be late.
   */
  readonly #expiring: SlotHeap;

  constructor(
    private readonly table: EntryTable,
    private readonly isPendingInput: (key: string) => boolean,
  ) {
    this.#expiring = new SlotHeap((a, b) => table.expiresAt(a) < table.expiresAt(b));
  }

  checkRoom(): void {
    if (this.#tagCount() + this.dependents.size + this.#suspended.size >= MAX_NAMES) {
      throw overLimit('cache', MAX_NAMES, 'different tags and dependencies');
    }
  }

  addEdges(key: string, details: Details): void {
    for (const tag of details.spec.tags ?? EMPTY) this.tagged.add(tag, key);
    if (!details.hasInputs) return;
    for (const input of details.inputs()) {
      this.dependents.add(input, key);
      this.relyOn(input);
    }
  }

  removeEdges(key: string, details: Details): void {
    // Check the indexes first: an evicted entry's details are seldom in the CPU cache.
    for (const tag of (this.#tagCount() > 0 && details.spec.tags) || EMPTY) {
      this.tagged.delete(tag, key);
      this.expired.delete(tag, key);
    }
    if (!this.hasInputs) return;
    for (const input of details.inputs()) {
      this.dependents.delete(input, key);
      this.#suspended.delete(input, key);
      this.#suspendedInputs.delete(key, input);
    }
  }

  keysTagged(tag: string): readonly string[] {
    return [...this.expired.get(tag), ...this.tagged.get(tag)];
  }

  markExpired(tag: string, key: string): void {
    this.tagged.delete(tag, key);
    this.expired.add(tag, key);
  }

  /** Call when an entry has a fresh value or a pending write again. */
  unmarkExpired({ key, tags = EMPTY }: Spec): void {
    if (this.expired.size === 0) return;
    for (const tag of tags) {
      this.expired.delete(tag, key);
      this.tagged.add(tag, key);
    }
  }

  /** Whether an entry or a pending write depends on the key. */
  isInput(key: string): boolean {
    return this.dependents.has(key) || this.#suspended.has(key) || this.isPendingInput(key);
  }

  /** A key's direct dependents, including suspended ones. */
  dependentsOf(key: string): string[] {
    return [...this.dependents.get(key), ...this.#suspended.get(key)];
  }

  /** Yields the keys and their transitive dependencies, nearest first. */
  *withInputs(keys: readonly string[]): Generator<string, undefined> {
    const reached = new Set(keys);
    for (const key of reached) {
      yield key;
      const slot = this.table.slotOf(key);
      if (slot === NO_SLOT) continue;
      for (const input of this.table.details(slot)?.inputs() ?? EMPTY) reached.add(input);
    }
  }

  /** Makes later cascades skip an edge, since this one is emptying everything downstream of it. */
  suspend(input: string, dependent: string): void {
    this.dependents.delete(input, dependent);
    this.#suspended.add(input, dependent);
    this.#suspendedInputs.add(dependent, input);
  }

  /** Restores the suspended edges upstream of a key, so that cascades reach it again. */
  resume(key: string): void {
    if (this.#suspended.size === 0) return;
    const keys = [key];
    for (const dependent of keys) {
      for (const input of this.#suspendedInputs.get(dependent)) {
        this.#suspendedInputs.delete(dependent, input);
        this.#suspended.delete(input, dependent);
        this.dependents.add(input, dependent);
        keys.push(input);
      }
    }
  }

  /** Call when an entry or a pending write comes to depend on a key. */
  relyOn(input: string): void {
    this.hasInputs = true;
    const slot = this.table.slotOf(input);
    if (slot === NO_SLOT) return;
    this.watchExpiry(slot);
    this.resume(input);
  }

  /** Call whenever a slot's deadline changes. */
  watchExpiry(slot: Slot): void {
    if (this.isInput(this.table.key(slot)) && this.#endsDependents(slot))
      this.#expiring.upsert(slot);
    else this.unwatchExpiry(slot);
  }

  unwatchExpiry(slot: Slot): void {
    this.#expiring.remove(slot);
  }

  /** An input that is past its deadline but has not been expired yet, or `NO_SLOT`. */
  overdueInput(): Slot {
    const slot = this.#expiring.first();
    return slot !== NO_SLOT && this.table.isDue(slot) ? slot : NO_SLOT;
  }

  isOverdue(slot: Slot): boolean {
    return slot !== NO_SLOT && this.#endsDependents(slot) && this.table.isDue(slot);
  }

  #tagCount(): number {
    return this.tagged.size + this.expired.size;
  }

  #endsDependents(slot: Slot): boolean {
    return this.table.expiresAt(slot) !== Infinity && !isKeptPastDeadline(this.table.details(slot));
  }
}
