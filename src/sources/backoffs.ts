import type { Entry } from '../entries/entry';

/**
 * Tracks values whose source failed recently, for `staleBackoff`. This is kept apart from the
 * entries, which may be in a store.
 */
export class Backoffs {
  /** Oldest first. */
  readonly #byKey = new Map<string, { updatedAt: number; until: number }>();

  begin({ key, updatedAt }: Entry, span: number): void {
    this.#byKey.delete(key);
    this.#byKey.set(key, { updatedAt, until: Date.now() + span });
    for (const [other, { until }] of this.#byKey) {
      if (Date.now() < until) break;
      this.#byKey.delete(other);
    }
  }

  covers({ key, updatedAt }: Entry): boolean {
    const backoff = this.#byKey.get(key);
    return backoff?.updatedAt === updatedAt && Date.now() < backoff.until;
  }
}
