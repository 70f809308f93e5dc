import type { StoreBackend } from '../../backend';

/** Stands in for `maxStaleness` where the backend neither states nor implies a finite one. */
export const DEFAULT_STALENESS = 750;

/**
 * The one rule for answering a caller without asking the store. What this process holds may be used
 * while invalidation messages are known to be arriving, or while it is younger than `maxStaleness`.
 * docs/internals/protocol.md lists everything that relies on it.
 *
 * Callers pass the clock, and no timer ends the trust: a process too busy to run its timers is also
 * too busy to receive messages.
 */
export class Trust {
  #until = 0;
  #longestVouch = 0;

  /** Whether the backend has vouched for the link since it began, or since it last lost messages. */
  get hasBegun(): boolean {
    return this.#until !== 0;
  }

  extend(until: number): void {
    this.#until = until;
    this.#longestVouch = Math.max(this.#longestVouch, until - Date.now());
  }

  end(): void {
    this.#until = 0;
  }

  /** Whether every message older than `maxStaleness` has arrived. */
  holds(now: number): boolean {
    return now < this.#until;
  }

  /** How long another cache's invalidation may go unnoticed here. */
  maxStaleness(backend: StoreBackend, nearTTL?: number): number {
    if (backend.nearTTL !== undefined) return nearTTL ?? backend.nearTTL;
    return backend.maxStaleness ?? (this.#longestVouch || DEFAULT_STALENESS);
  }

  /** The time before which every message is known to have arrived. */
  heardUpTo(maxStaleness: number): number {
    return this.#until === Infinity ? Infinity : this.#until - maxStaleness;
  }
}
