import type { Spec } from '../../../entries/entry';
import type { Pattern } from '../../../patterns/pattern';

export interface PatternDelete {
  readonly pattern: Pattern;
  /**
   * Deletes one key now, ahead of the scan, which will then skip it. Resolves once the key is
   * deleted. Calling it again for the same key does not delete again.
   */
  hasten(key: string): Promise<unknown>;
}

/**
 * The pattern deletes in progress. To keep call order, a later call on a matching key has that key
 * deleted first.
 */
export class PatternDeletes {
  readonly running = new Set<PatternDelete>();

  covers(key: string): boolean {
    return this.running.size > 0 && this.#covering(key).length > 0;
  }

  hasten(key: string): Promise<unknown> | undefined {
    if (!this.covers(key)) return undefined;
    return Promise.all(this.#covering(key).map((one) => one.hasten(key)));
  }

  /** Deletes a write's key and dependencies first, or the scan would later remove the new entry. */
  hastenFor({ key, dependencies = [] }: Spec): void {
    if (this.running.size > 0) for (const one of [key, ...dependencies]) void this.hasten(one);
  }

  #covering(key: string): PatternDelete[] {
    return [...this.running].filter(({ pattern }) => pattern.test(key));
  }
}
