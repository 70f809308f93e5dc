const MAX_VERSIONS = 100_000;
const MAX_TAGS = 1000;

/**
 * For each tag, the entry versions that `expireByTag` last left stale. A version never becomes fresh
 * again, since every write makes a new one, so this needs no invalidation.
 */
export class StaleVersions {
  /** The least recently expired tag comes first. */
  readonly #byTag = new Map<string, ReadonlySet<string>>();
  #size = 0;

  of(tag: string): ReadonlySet<string> | undefined {
    return this.#byTag.get(tag);
  }

  replace(tag: string, versions: readonly string[]): void {
    this.#delete(tag);
    if (versions.length === 0) return;
    const kept = new Set(versions.slice(0, MAX_VERSIONS));
    this.#byTag.set(tag, kept);
    this.#size += kept.size;
    for (const oldest of this.#byTag.keys()) {
      if (this.#size <= MAX_VERSIONS && this.#byTag.size <= MAX_TAGS) break;
      this.#delete(oldest);
    }
  }

  #delete(tag: string): void {
    this.#size -= this.#byTag.get(tag)?.size ?? 0;
    this.#byTag.delete(tag);
  }
}
