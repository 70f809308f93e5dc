/** Keeps one cache's calls in order at the store, and lets those on different keys overlap. */
export class CallOrder {
  /** The last change to each cell that is not yet done. */
  readonly #tails = new Map<string, Promise<void>>();
  /** The last change that may reach any cell, until it is done. */
  #barrier: Promise<void> | undefined;

  /** What a call on these cells must wait for, if anything. */
  before(names: readonly string[]): Promise<unknown> | undefined {
    if (this.#tails.size === 0) return this.#barrier;
    const earlier = names.flatMap((name) => this.#tails.get(name) ?? []);
    return earlier.length > 0 ? Promise.all([this.#barrier, ...earlier]) : this.#barrier;
  }

  /** Settles when every change called so far is done. */
  idle(): Promise<unknown> {
    return Promise.all([this.#barrier, ...this.#tails.values()]);
  }

  /** Runs a change to one cell after earlier changes to it, and to the cells that it reads. */
  change<T>(name: string, inputs: readonly string[], task: () => Promise<T>): Promise<T> {
    const result = this.before([name, ...inputs])?.then(task) ?? task();
    const forget = () => void (this.#tails.get(name) === tail && this.#tails.delete(name));
    const tail: Promise<void> = result.then(forget, forget);
    this.#tails.set(name, tail);
    return result;
  }

  /** Runs a change that may reach any cell, after all earlier changes and before all later calls. */
  changeAll<T>(task: () => Promise<T>): Promise<T> {
    const result = this.idle().then(task);
    const forget = () => void (this.#barrier === barrier && (this.#barrier = undefined));
    const barrier: Promise<void> = result.then(forget, forget);
    this.#barrier = barrier;
    return result;
  }
}
