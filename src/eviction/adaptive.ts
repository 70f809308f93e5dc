import { grown, NO_SLOT, type Slot } from '../structures/columns';
import { SlotLists } from '../structures/slot-lists';
import { Ghosts, type Ghost } from './ghosts';
import type { Policy, PolicyTable } from './policy';

// The queues, each in the order of last use. Entries start in the window; the other two are the main area.
const WINDOW = 0;
const PROBATION = 1;
const PROTECTED = 2;

const PROTECTED_SHARE = 0.8;
const LEAST_WINDOW_SHARE = 0.01;
const TREND_SPAN = 32;
const HASTE = 8;
/** A key that returns from afar speaks for the main area, which if tiny has no near misses. */
const FAR_MISS_STEP = 1 / 8;

// A slot's row. Times count uses, and wrap, so they are compared by their difference.
const LAST_USE = 0;
/** How long it had gone unused when it came back after an eviction, or else `NEVER`. */
const ABSENCE = 1;
const NEVER = 2 ** 31 - 1;

/**
 * New entries wait in an LRU window. One leaves it for the main area only if it came back sooner
 * than the main area's victim has, which a scan or a long loop never does. The window's share
 * follows the misses: it grows for each that a larger window would have saved, and shrinks for
 * each that a larger main area would have.
 */
export class Adaptive implements Policy {
  readonly #table: PolicyTable;
  readonly #queues = new SlotLists(3);
  readonly #lengths = [0, 0, 0];
  readonly #ghosts = new Ghosts();
  #queueOf = new Uint8Array(0);
  #times = new Int32Array(0);
  #now = 0;
  #windowTarget = 0;
  /** From -1 to 1: the mean direction of the latest near misses. */
  #trend = 0;
  #victim = NO_SLOT;

  constructor(table: PolicyTable) {
    this.#table = table;
  }

  add(slot: Slot): void {
    if (slot >= this.#queueOf.length) this.#queueOf = grown(this.#queueOf, slot + 1);
    if (slot * 2 >= this.#times.length) {
      this.#times = grown(this.#times, slot * 2 + 2);
    }
    const now = this.#tick(slot);
    const ghost = this.#ghosts.find(this.#table.key(slot));
    this.#times[slot * 2 + ABSENCE] = ghost ? now - ghost.lastUse : NEVER;
    if (ghost) this.#resizeWindow(ghost);
    this.#queues.push((this.#queueOf[slot] = WINDOW), slot);
    this.#lengths[WINDOW]!++;
  }

  use(slot: Slot): void {
    this.#tick(slot);
    const queue = this.#queueOf[slot]!;
    if (queue !== PROBATION) return this.#queues.requeue(queue, slot);
    this.#move(slot, PROTECTED);
    this.#spill(PROTECTED, (this.#table.size - this.#windowTarget) * PROTECTED_SHARE);
  }

  remove(slot: Slot, key = this.#table.key(slot)): void {
    const queue = this.#queueOf[slot]!;
    if (slot === this.#victim) {
      this.#ghosts.add(key, this.#times[slot * 2 + LAST_USE]!, queue === WINDOW, this.#table.size);
    }
    this.#victim = NO_SLOT;
    this.#queues.remove(slot);
    this.#lengths[queue]!--;
  }

  replace(slot: Slot, evictedKey: string): void {
    this.remove(slot, evictedKey);
    this.add(slot);
  }

  victim(spared?: Slot): Slot {
    const { size } = this.#table;
    const least = Math.max(size * LEAST_WINDOW_SHARE, 1);
    const target = (this.#windowTarget = Math.max(
      Math.min(this.#windowTarget, size - least),
      least,
    ));
    this.#spill(WINDOW, target + 1);

    const candidate = this.#queues.first(WINDOW, spared);
    let resident = this.#queues.first(PROBATION, spared);
    if (resident === NO_SLOT) resident = this.#queues.first(PROTECTED, spared);
    if (resident === NO_SLOT) return (this.#victim = candidate);
    if (candidate === NO_SLOT || this.#lengths[WINDOW]! < target) return (this.#victim = resident);

    const idle = (this.#now - this.#times[resident * 2 + LAST_USE]!) | 0;
    if (this.#times[candidate * 2 + ABSENCE]! >= idle) return (this.#victim = candidate);
    this.#move(candidate, PROBATION);
    return (this.#victim = resident);
  }

  #resizeWindow({ isNearMiss, wasInWindow }: Ghost): void {
    const direction = wasInWindow ? 1 : -1;
    if (isNearMiss) this.#trend += (direction - this.#trend) / TREND_SPAN;
    // Larger steps while the near misses agree, as they do when the workload has changed.
    this.#windowTarget += isNearMiss ? direction * (1 + HASTE * this.#trend ** 4) : -FAR_MISS_STEP;
  }

  #tick(slot: Slot): number {
    return (this.#times[slot * 2 + LAST_USE] = this.#now = (this.#now + 1) | 0);
  }

  /** Each entry moved here was put there by one use or add, so this is O(1) amortized. */
  #spill(queue: number, limit: number): void {
    while (this.#lengths[queue]! > Math.max(limit, 1))
      this.#move(this.#queues.first(queue), PROBATION);
  }

  #move(slot: Slot, queue: number): void {
    this.#lengths[this.#queueOf[slot]!]!--;
    this.#lengths[(this.#queueOf[slot] = queue)]!++;
    this.#queues.requeue(queue, slot);
  }
}
