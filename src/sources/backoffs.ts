import type { Entry } from '../entries/entry';
import type { Backoff } from './load';

/** The stale values whose sources have just failed, for `staleBackoff`. Entries may lie in a store. */
export class Backoffs {
  /** Oldest first. */
  readonly #byKey = new Map<string, { updatedAt: number; until: number }>();

  start(key: string, { updatedAt, span }: Backoff): void {
    const now = Date.now();
    for (const [other, { until }] of this.#byKey) {
      if (until > now) break;
      this.#byKey.delete(other);
    }
    this.#byKey.delete(key);
    this.#byKey.set(key, { updatedAt, until: now + span });
  }

  covers({ key, updatedAt }: Entry): boolean {
    const backoff = this.#byKey.get(key);
    return backoff?.updatedAt === updatedAt && Date.now() < backoff.until;
  }
}
