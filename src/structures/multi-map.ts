export const EMPTY: readonly never[] = [];

/** Sets of items by name. A lone item is held bare, which is the usual case and much smaller. */
export class MultiMap<T> {
  readonly #groups = new Map<string, T | Set<T>>();
  /** A copy of the map's own, which is quicker to read. */
  size = 0;

  has(name: string): boolean {
    return this.size > 0 && this.#groups.has(name);
  }

  names(): string[] {
    return [...this.#groups.keys()];
  }

  /** A copy, oldest first, so the caller may change the map while going through it. */
  get(name: string): readonly T[] {
    const group = this.size > 0 ? this.#groups.get(name) : undefined;
    if (group === undefined) return EMPTY;
    return group instanceof Set ? [...group] : [group];
  }

  add(name: string, item: T): void {
    const group = this.#groups.get(name);
    if (group instanceof Set) group.add(item);
    else if (group === undefined) this.size = this.#groups.set(name, item).size;
    else if (group !== item) this.#groups.set(name, new Set([group, item]));
  }

  delete(name: string, item: T): void {
    const group = this.#groups.get(name);
    const emptied = group instanceof Set ? group.delete(item) && group.size === 0 : group === item;
    if (emptied && this.#groups.delete(name)) this.size--;
  }
}
