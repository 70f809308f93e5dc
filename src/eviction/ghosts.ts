import { fnv1a } from '../util/fnv';

const GHOSTS_PER_ENTRY = 2;
/** A near miss is a key among its area's latest evictions: about this share of the cache's size. */
const NEAR_SHARE = 1 / 16;

export interface Ghost {
  lastUse: number;
  wasInWindow: boolean;
  /** A little more room in its area would have kept it. */
  isNearMiss: boolean;
}

/**
 * Remembers recently evicted keys in a lossy hash table, where a collision replaces the old key.
 */
export class Ghosts {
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
