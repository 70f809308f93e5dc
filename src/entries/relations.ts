import { overLimit } from '../errors';
import { NO_SLOT, type Slot } from '../structures/columns';
import { EMPTY, MultiMap } from '../structures/multi-map';
import { SlotHeap } from '../structures/slot-heap';
import type { Details } from './entry';
import type { EntryTable } from './table';
import type { Tickets } from './tickets';

/** Well inside what a `Map` holds, so that linking an entry cannot fail halfway. */
const MAX_NAMES = 8_000_000;

/** The tag index and the dependency graph. Edges join keys, so an input need not be cached. */
export class Relations {
  readonly tagged = new MultiMap<string>();
  readonly dependents = new MultiMap<string>();
  readonly #table: EntryTable;
  readonly #tickets: Tickets;
  /** The inputs that will expire, soonest first: a dependent cannot wait for their timer. */
  readonly #expiring: SlotHeap;

  constructor(table: EntryTable, tickets: Tickets) {
    this.#tickets = tickets;
    this.#table = table;
    this.#expiring = new SlotHeap((a, b) => table.expiresAt(a) < table.expiresAt(b));
  }

  checkRoom(): void {
    if (this.tagged.size + this.dependents.size >= MAX_NAMES) {
      throw overLimit('cache', MAX_NAMES, 'different tags and dependencies');
    }
  }

  link(key: string, details: Details): void {
    if (!details.spec.tags && !details.hasInputs) return;
    for (const tag of details.spec.tags ?? EMPTY) this.tagged.add(tag, key);
    for (const input of details.inputs()) {
      this.dependents.add(input, key);
      this.watchKey(input);
    }
  }

  unlink(key: string, details: Details): void {
    // Asked of the indexes, since a victim's details are seldom in the processor's cache.
    if (this.tagged.size + this.dependents.size === 0) return;
    for (const tag of details.spec.tags ?? EMPTY) this.tagged.delete(tag, key);
    for (const input of details.inputs()) this.dependents.delete(input, key);
  }

  /** Whether an entry, or a write on its way, depends on the key. */
  isInput(key: string): boolean {
    return this.dependents.has(key) || this.#tickets.hasDependents(key);
  }

  watchKey(input: string): void {
    const slot = this.#table.slotOf(input);
    if (slot !== NO_SLOT) this.watch(slot);
  }

  /** Call whenever a slot's deadline changes. */
  watch(slot: Slot): void {
    const table = this.#table;
    const endsDependents =
      this.isInput(table.key(slot)) &&
      table.expiresAt(slot) !== Infinity &&
      !table.details(slot)?.spec.autoRefetch &&
      !table.details(slot)?.stale;
    if (endsDependents) this.#expiring.place(slot);
    else this.unwatch(slot);
  }

  unwatch(slot: Slot): void {
    this.#expiring.remove(slot);
  }

  /** An input that is past its deadline but still here, or `NO_SLOT`. */
  overdueInput(): Slot {
    const slot = this.#expiring.first();
    return slot !== NO_SLOT && this.#table.isDue(slot) ? slot : NO_SLOT;
  }

  dependsOn(key: string, dependency: string): boolean {
    const reached = new Set([key]);
    for (const next of reached) {
      const slot = this.#table.slotOf(next);
      for (const input of (slot !== NO_SLOT && this.#table.details(slot)?.inputs()) || EMPTY) {
        if (input === dependency) return true;
        reached.add(input);
      }
    }
    return false;
  }
}
