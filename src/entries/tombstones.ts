import type { Pattern } from '../patterns/pattern';
import type { Entry } from './entry';

/** The cap on tombstones. A pattern weighs more, because it is tested against every key. */
const MAX_SIZE = 100_000;
const PATTERN_WEIGHT = 100;

/** Records the changes made while a snapshot is loading, so that the snapshot cannot undo them. */
export class Tombstones {
  readonly #names = new Set<string>();
  readonly #patterns: (Pattern | undefined)[] = [];

  get size(): number {
    return this.#names.size + this.#patterns.length * PATTERN_WEIGHT;
  }

  get hasOverflowed(): boolean {
    return this.size > MAX_SIZE;
  }

  /**
   * Records that a `key` was written or deleted, a `tag` was invalidated, or the dependents of an
   * `input` were invalidated.
   */
  add(kind: 'key' | 'tag' | 'input', name: string): void {
    if (!this.hasOverflowed) this.#names.add(kind + name);
  }

  /** No pattern means every key. */
  addMatching(pattern?: Pattern): void {
    if (!this.hasOverflowed) this.#patterns.push(pattern);
  }

  covers({ key, details }: Entry): boolean | undefined {
    const isGone = (key: string) =>
      this.#names.has(`key${key}`) ||
      this.#patterns.some((pattern) => !pattern || pattern.test(key));
    return (
      isGone(key) ||
      details?.spec.tags?.some((tag) => this.#names.has(`tag${tag}`)) ||
      details?.inputs().some((input) => this.#names.has(`input${input}`) || isGone(input))
    );
  }
}
