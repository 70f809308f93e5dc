const LIMIT = 10_000;

/** A set of ids that keeps at least the latest ten thousand. */
export class RecentIds {
  #newer = new Set<string>();
  #older = new Set<string>();

  add(id: string): void {
    if (this.#newer.size === LIMIT) [this.#older, this.#newer] = [this.#newer, new Set()];
    this.#newer.add(id);
  }

  has(id: string): boolean {
    return this.#newer.has(id) || this.#older.has(id);
  }
}
