export const EMPTY: readonly never[] = [];

/** Maps names to sets of items. A single item, the usual case, is stored without a `Set`. */
export class MultiMap<T> {
  readonly #groups = new Map<string, T | Set<T>>();
  /** A sole item is held here, since filling and emptying a `Map` allocates each time. */
  #firstName: string | undefined;
  #first: T | undefined;
  /** The number of names. */
  size = 0;

  has(name: string): boolean {
    return this.#group(name) !== undefined;
  }

  /** Returns a name's item. Use it only for names that never have more than one. */
  only(name: string): T | undefined {
    return this.#group(name) as T | undefined;
  }

  first(name: string): T | undefined {
    const group = this.#group(name);
    return group instanceof Set ? group.values().next().value : group;
  }

  names(): string[] {
    return this.#first === undefined ? [...this.#groups.keys()] : [this.#firstName!];
  }

  /** A copy, oldest first, so the caller may change the map while going through it. */
  get(name: string): readonly T[] {
    const group = this.#group(name);
    if (group === undefined) return EMPTY;
    return group instanceof Set ? [...group] : [group];
  }

  add(name: string, item: T): void {
    if (this.size === 0) {
      this.#firstName = name;
      this.#first = item;
      this.size = 1;
      return;
    }
    if (this.#first !== undefined) this.#groups.set(this.#firstName!, this.#first);
    this.#first = this.#firstName = undefined;
    const group = this.#groups.get(name);
    if (group instanceof Set) group.add(item);
    else if (group === undefined) this.size = this.#groups.set(name, item).size;
    else if (group !== item) this.#groups.set(name, new Set([group, item]));
  }

  delete(name: string, item: T): void {
    const group = this.#group(name);
    const emptied = group instanceof Set ? group.delete(item) && group.size === 0 : group === item;
    if (!emptied) return;
    this.size--;
    if (this.#first === undefined) this.#groups.delete(name);
    this.#first = this.#firstName = undefined;
  }

  #group(name: string): T | Set<T> | undefined {
    if (this.size === 0) return undefined;
    if (this.#first === undefined) return this.#groups.get(name);
    return name === this.#firstName ? this.#first : undefined;
  }
}
