import type { Pattern } from '../patterns/pattern';
import type { Entry } from './entry';

/** Past this many, no more are kept. A pattern counts for more, as it is tried on each key. */
const MAX_SIZE = 100_000;
const PATTERN_WEIGHT = 100;

/** What has been changed or removed while a snapshot was on its way, and so must not come back. */
export class Tombstones {
  readonly #names = new Set<string>();
  readonly #patterns: (Pattern | undefined)[] = [];

  get size(): number {
    return this.#names.size + this.#patterns.length * PATTERN_WEIGHT;
  }

  get hasOverflowed(): boolean {
    return this.size > MAX_SIZE;
  }

  /** A `key` was written or deleted, a `tag` invalidated, or an `input`'s dependents. */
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
