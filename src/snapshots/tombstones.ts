import type { Entry } from '../entries/entry';
import type { MemoryHooks } from '../entries/tier';
import type { Pattern } from '../patterns/pattern';

/** The cap on tombstones. A pattern weighs more, because it is tested against every key. */
const MAX_SIZE = 100_000;
const PATTERN_WEIGHT = 100;

/** Records the changes made while a snapshot is loading, so that the snapshot cannot undo them. */
export class Tombstones {
  readonly detach: () => void;
  readonly #names = new Set<string>();
  readonly #patterns: (Pattern | undefined)[] = [];

  constructor(cache: { attach(hooks: MemoryHooks): () => void }) {
    this.detach = cache.attach({
      outdated: (kind, name) => this.hasOverflowed || this.#names.add(kind + name),
      cleared: (pattern) => this.hasOverflowed || this.#patterns.push(pattern),
    });
  }

  get size(): number {
    return this.#names.size + this.#patterns.length * PATTERN_WEIGHT;
  }

  get hasOverflowed(): boolean {
    return this.size > MAX_SIZE;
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
