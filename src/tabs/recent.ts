/** Far longer than a message takes to reach a tab that is running. */
const GENERATION = 60_000;

/** A map that keeps an item for at least a minute, and forgets old ones as new ones come. */
export class Recent<V> {
  #young = new Map<string, V>();
  #old = new Map<string, V>();
  #since = Date.now();

  get(name: string): V | undefined {
    return this.#young.get(name) ?? this.#old.get(name);
  }

  set(name: string, value: V): void {
    this.#age();
    this.#old.delete(name);
    this.#young.set(name, value);
  }

  /** The current generation's item, for one that keeps growing, so that its old part can expire. */
  current(name: string, create: () => V): V {
    this.#age();
    const item = this.#young.get(name) ?? create();
    this.#young.set(name, item);
    return item;
  }

  generations(name: string): (V | undefined)[] {
    return [this.#young.get(name), this.#old.get(name)];
  }

  delete(name: string): boolean {
    return this.#young.delete(name) || this.#old.delete(name);
  }

  entries(): [string, V][] {
    return [...this.#old, ...this.#young];
  }

  #age(): void {
    const now = Date.now();
    if (Math.abs(now - this.#since) < GENERATION) return;
    this.#old = this.#young;
    this.#young = new Map();
    this.#since = now;
  }
}
