import { MultiMap } from '../../structures/multi-map';

/** Keeps one cache's calls in order at the store, and lets those on different keys overlap. */
export class CallOrder {
  /** The last change to each cell that is not yet done. */
  readonly #tails = new Map<string, Promise<void>>();
  /** The changes that link to each cell, until they are done. */
  readonly #linking = new MultiMap<Promise<void>>();
  /** The last change that may reach any cell, until it is done. */
  #barrier: Promise<void> | undefined;
  /** Work that no call waits for, but `finished` does. */
  readonly #tracked = new Set<Promise<void>>();

  get isBusy(): boolean {
    return !!this.#barrier || this.#tails.size + this.#tracked.size > 0;
  }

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

  /** Settles when those changes are done, and then the work that they set off. */
  async finished(): Promise<void> {
    await this.idle();
    await Promise.all(this.#tracked);
  }

  /** Runs a change to one cell after earlier changes to it, to its inputs and to its dependents. */
  change<T>(name: string, inputs: readonly string[], task: () => Promise<T>): Promise<T> {
    let earlier = this.before([name, ...inputs]);
    if (this.#linking.has(name)) earlier = Promise.all([earlier, ...this.#linking.get(name)]);
    const result = earlier?.then(task) ?? task();
    const tail = after(result, () => {
      if (this.#tails.get(name) === tail) this.#tails.delete(name);
      for (const input of inputs) this.#linking.delete(input, tail);
    });
    this.#tails.set(name, tail);
    for (const input of inputs) this.#linking.add(input, tail);
    return result;
  }

  /** Runs a change that may reach any cell, after all earlier changes and before all later calls. */
  changeAll<T>(task: () => Promise<T>): Promise<T> {
    const result = this.idle().then(task);
    const barrier = after(result, () => {
      if (this.#barrier === barrier) this.#barrier = undefined;
    });
    this.#barrier = barrier;
    return result;
  }

  track<T>(work: Promise<T>): Promise<T> {
    const done = after(work, () => void this.#tracked.delete(done));
    this.#tracked.add(done);
    return work;
  }
}

function after(work: Promise<unknown>, cleanUp: () => void): Promise<void> {
  return work.then(cleanUp, cleanUp);
}
