import { grown, NO_SLOT, type Slot } from '../structures/columns';
import { SlotLists } from '../structures/slot-lists';
import { fnv1a } from '../util/fnv';
import type { Policy, PolicyTable } from './policy';

/** Three LRU queues. Entries start in the window, and the other two form the main area. */
const enum Queue {
  Window,
  Probation,
  Protected,
}

const PROTECTED_SHARE = 0.8;
const LEAST_WINDOW_SHARE = 0.01;
const TREND_SPAN = 32;
const HASTE = 8;
/**
 * How much the window shrinks when an evicted key returns but is not a near miss. Without this, a
 * tiny main area could never grow, as it has no near misses.
 */
const FAR_MISS_STEP = 1 / 8;

/** The times kept per slot. The clock counts uses and wraps around, so compare by subtracting. */
const enum Time {
  LastUse,
  /** For a key that was evicted and came back, how long it had gone unused. Otherwise `NEVER`. */
  Absence,
  PerRow,
}

const NEVER = 2 ** 31 - 1;

/**
 * New entries start in an LRU window. The window's oldest entry is admitted to the main area only
 * if its reuse distance is shorter than the idle time of the main area's victim, which keeps scans
 * and long loops out. The window grows on each miss that a larger window would have avoided, and
 * shrinks on each that a larger main area would have avoided.
 */
export class Adaptive implements Policy {
  readonly #queues = new SlotLists(3);
  readonly #lengths = [0, 0, 0];
  readonly #ghosts = new Ghosts();
  #queueOf = new Uint8Array(0);
  #times = new Int32Array(0);
  #now = 0;
  #windowTarget = 0;
  /** A moving average of recent near misses, from -1 (shrink the window) to 1 (grow it). */
  #trend = 0;
  #victim = NO_SLOT;

  constructor(private readonly table: PolicyTable) {}

  add(slot: Slot): void {
    if (slot >= this.#queueOf.length) this.#queueOf = grown(this.#queueOf, slot + 1);
    if (slot * Time.PerRow >= this.#times.length)
      this.#times = grown(this.#times, (slot + 1) * Time.PerRow);
    const now = this.#tick(slot);
    const ghost = this.#ghosts.find(this.table.key(slot));
    this.#times[slot * Time.PerRow + Time.Absence] = ghost ? now - ghost.lastUse : NEVER;
    if (ghost) this.#resizeWindow(ghost);
    this.#queues.push((this.#queueOf[slot] = Queue.Window), slot);
    this.#lengths[Queue.Window]!++;
  }

  use(slot: Slot): void {
    this.#tick(slot);
    const queue: Queue = this.#queueOf[slot]!;
    if (queue !== Queue.Probation) return this.#queues.requeue(queue, slot);
    this.#move(slot, Queue.Protected);
    this.#spill(Queue.Protected, (this.table.size - this.#windowTarget) * PROTECTED_SHARE);
  }

  remove(slot: Slot): void {
    const queue: Queue = this.#queueOf[slot]!;
    if (slot === this.#victim) {
      this.#ghosts.add(
        this.table.key(slot),
        this.#times[slot * Time.PerRow + Time.LastUse]!,
        queue === Queue.Window,
        this.table.size,
      );
    }
    this.#victim = NO_SLOT;
    this.#queues.remove(slot);
    this.#lengths[queue]!--;
  }

  victim(spared?: Slot): Slot {
    const { size } = this.table;
    const least = Math.max(size * LEAST_WINDOW_SHARE, 1);
    const target = (this.#windowTarget = Math.max(
      Math.min(this.#windowTarget, size - least),
      least,
    ));
    this.#spill(Queue.Window, target + 1);

    const candidate = this.#queues.first(Queue.Window, spared);
    let resident = this.#queues.first(Queue.Probation, spared);
    if (resident === NO_SLOT) resident = this.#queues.first(Queue.Protected, spared);
    if (resident === NO_SLOT) return (this.#victim = candidate);
    if (candidate === NO_SLOT || this.#lengths[Queue.Window]! < target)
      return (this.#victim = resident);

    const idle = (this.#now - this.#times[resident * Time.PerRow + Time.LastUse]!) | 0;
    if (this.#times[candidate * Time.PerRow + Time.Absence]! >= idle)
      return (this.#victim = candidate);
    this.#move(candidate, Queue.Probation);
    return (this.#victim = resident);
  }

  #resizeWindow({ isNearMiss, wasInWindow }: Ghost): void {
    const direction = wasInWindow ? 1 : -1;
    if (isNearMiss) this.#trend += (direction - this.#trend) / TREND_SPAN;
    // Larger steps while the near misses agree, as they do when the workload has changed.
    this.#windowTarget += isNearMiss ? direction * (1 + HASTE * this.#trend ** 4) : -FAR_MISS_STEP;
  }

  #tick(slot: Slot): number {
    return (this.#times[slot * Time.PerRow + Time.LastUse] = this.#now = (this.#now + 1) | 0);
  }

  /** Moves a queue's overflow to probation. Amortized O(1): each move undoes one use or add. */
  #spill(queue: Queue, limit: number): void {
    while (this.#lengths[queue]! > Math.max(limit, 1))
      this.#move(this.#queues.first(queue), Queue.Probation);
  }

  #move(slot: Slot, queue: Queue): void {
    this.#lengths[this.#queueOf[slot]!]!--;
    this.#lengths[(this.#queueOf[slot] = queue)]!++;
    this.#queues.requeue(queue, slot);
  }
}

const GHOSTS_PER_ENTRY = 2;
/** A near miss is a key among its area's latest evictions: about this share of the cache's size. */
const NEAR_SHARE = 1 / 16;

interface Ghost {
  lastUse: number;
  wasInWindow: boolean;
  /** A little more room in its area would have kept it. */
  isNearMiss: boolean;
}

/** Recently evicted keys, in a lossy hash table where a collision replaces the old key. */
class Ghosts {
  /** Pairs of cells: a hash with `wasInWindow` in its lowest bit, then the time of last use. */
  #cells = new Int32Array(0);
  /**
   * For the main area and the window: the last-use times of two sampled victims, and the number of
   * evictions since the newer sample. A key last used at or after `older` is a near miss.
   */
  readonly #areas = [0, 1].map(() => ({ evictions: 0, older: 0, newer: 0 }));

  add(key: string, lastUse: number, wasInWindow: boolean, cacheSize: number): void {
    const wanted = cacheSize * GHOSTS_PER_ENTRY * 2;
    // Resize only on a large change: it clears the table, and under a byte limit the size drifts.
    if (wanted > this.#cells.length * 1.5 || wanted < this.#cells.length / 2)
      this.#cells = new Int32Array(wanted);
    const hash = hashOf(key);
    const cell = this.#cellFor(hash);
    this.#cells[cell] = hash * 2 + +wasInWindow;
    this.#cells[cell + 1] = lastUse;

    const area = this.#areas[+wasInWindow]!;
    if (++area.evictions < cacheSize * NEAR_SHARE) return;
    area.evictions = 0;
    area.older = area.newer;
    area.newer = lastUse;
  }

  find(key: string): Ghost | undefined {
    if (this.#cells.length === 0) return undefined;
    const hash = hashOf(key);
    const cell = this.#cellFor(hash);
    const found = this.#cells[cell]!;
    if (found >> 1 !== hash) return undefined;
    const lastUse = this.#cells[cell + 1]!;
    return {
      lastUse,
      wasInWindow: !!(found & 1),
      isNearMiss: ((lastUse - this.#areas[found & 1]!.older) | 0) >= 0,
    };
  }

  #cellFor(hash: number): number {
    return (hash % (this.#cells.length >> 1)) * 2;
  }
}

/** FNV-1a, mixed and cut to 30 bits. It has no random seed, so that results can be repeated. */
function hashOf(key: string): number {
  const hash = fnv1a(key);
  return Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> 2;
}
