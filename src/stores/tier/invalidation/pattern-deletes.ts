import type { Spec } from '../../../entries/entry';
import type { Pattern } from '../../../patterns/pattern';

export interface PatternDelete {
  readonly pattern: Pattern;
  /** Deletes a key now, unless it has been, and leaves it alone from then on. Resolves when it has gone. */
  hasten(key: string): Promise<unknown>;
}

/** The pattern deletes under way. A later call on a key that one covers has that key deleted first. */
export class PatternDeletes {
  readonly running = new Set<PatternDelete>();

  covers(key: string): boolean {
    return this.running.size > 0 && this.#covering(key).length > 0;
  }

  hasten(key: string): Promise<unknown> | undefined {
    if (!this.covers(key)) return undefined;
    return Promise.all(this.#covering(key).map((one) => one.hasten(key)));
  }

  /** A write's inputs go first too, or their deletes would take it with them. */
  hastenFor({ key, dependencies = [] }: Spec): void {
    if (this.running.size > 0) for (const one of [key, ...dependencies]) void this.hasten(one);
  }

  #covering(key: string): PatternDelete[] {
    return [...this.running].filter(({ pattern }) => pattern.test(key));
  }
}
