import type { Pattern } from '../../../patterns/pattern';

export interface PatternDelete {
  readonly pattern: Pattern;
  /** Deletes a key ahead of the scan, which will skip it. A second call only joins the first. */
  hasten(key: string): Promise<unknown>;
}

/** The pattern deletes in progress. */
export class PatternDeletes extends Set<PatternDelete> {
  covers(key: string): boolean {
    return this.size > 0 && this.#covering(key).length > 0;
  }

  hasten(key: string): Promise<unknown> | undefined {
    if (!this.covers(key)) return undefined;
    return Promise.all(this.#covering(key).map((one) => one.hasten(key)));
  }

  #covering(key: string): PatternDelete[] {
    return [...this].filter(({ pattern }) => pattern.test(key));
  }
}
