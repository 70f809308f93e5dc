import { MultiMap } from '../../../structures/multi-map';
import { textOf } from '../records/names';

interface Flush {
  /** The prefix of its namespace. */
  readonly scope: string;
  readonly done: Promise<void>;
}

/** Keeps one cache's calls in order at the store, and lets those on different keys overlap. */
export class CallOrder {
  /** The last change to each cell that is not yet done. */
  readonly #tails = new Map<string, Promise<void>>();
  /** The changes that link to each cell, until they are done. */
  readonly #linking = new MultiMap<Promise<void>>();
  /** The tag and dependency invalidations under way, which may reach any cell. */
  #invalidations: Promise<void> | undefined;
  readonly #flushes = new Set<Flush>();
  /** Work that no call waits for, but `finished` does. */
  readonly #tracked = new Set<Promise<void>>();

  get isBusy(): boolean {
    return !!this.#invalidations || this.#tails.size + this.#flushes.size + this.#tracked.size > 0;
  }

  /** What a call on a cell and its inputs must wait for, if anything. */
  before(name: string, inputs: readonly string[] = []): Promise<unknown> | undefined {
    let earlier = both(this.#invalidations, this.#lastOn(name));
    for (const input of inputs) earlier = both(earlier, this.#lastOn(input));
    return earlier;
  }

  /** Settles when the changes called so far are done, of all that a listing of a prefix could show. */
  beforeListing(prefix: string): Promise<unknown> {
    return this.#allBut(({ scope }) => !scope.startsWith(prefix) && !prefix.startsWith(scope));
  }

  /** Settles when every change called so far is done, and then the work that they set off. */
  async finished(): Promise<void> {
    await this.beforeListing('');
    await Promise.all(this.#tracked);
  }

  /** Runs a change to one cell after earlier changes to it, to its inputs and to its dependents. */
  change<T>(name: string, inputs: readonly string[], task: () => Promise<T>): Promise<T> {
    const earlier = both(this.before(name, inputs), this.#linkedTo(name));
    const result = earlier?.then(task) ?? task();
    const tail = after(result, () => {
      if (this.#tails.get(name) === tail) this.#tails.delete(name);
      for (const input of inputs) this.#linking.delete(input, tail);
    });
    this.#tails.set(name, tail);
    for (const input of inputs) this.#linking.add(input, tail);
    return result;
  }

  /** Runs the invalidation of all that rests on a cell, after earlier changes and before later calls. */
  invalidate<T>(name: string, task: () => Promise<T>): Promise<T> {
    // Behind a flush, it holds up only the calls that the flush does.
    const ahead = [...this.#flushes].find((flush) => covers(flush, name));
    if (ahead) return this.flush(ahead.scope, task);
    const earlier = this.#changesBut(() => true);
    const result = Promise.all([...earlier, this.#linkedTo(name)]).then(task);
    const all = after(Promise.allSettled([this.#invalidations, result]), () => {
      if (this.#invalidations === all) this.#invalidations = undefined;
    });
    this.#invalidations = all;
    return result;
  }

  /** Runs a flush after earlier changes. Only calls in its namespace wait for it. */
  flush<T>(scope: string, task: () => Promise<T>): Promise<T> {
    const result = this.beforeListing(scope).then(task);
    const flush: Flush = { scope, done: after(result, () => void this.#flushes.delete(flush)) };
    this.#flushes.add(flush);
    return result;
  }

  track<T>(work: Promise<T>): Promise<T> {
    const done = after(work, () => void this.#tracked.delete(done));
    this.#tracked.add(done);
    return work;
  }

  #lastOn(name: string): Promise<unknown> | undefined {
    let last: Promise<unknown> | undefined = this.#tails.get(name);
    if (this.#flushes.size === 0) return last;
    for (const flush of this.#flushes) if (covers(flush, name)) last = both(last, flush.done);
    return last;
  }

  #linkedTo(name: string): Promise<unknown> | undefined {
    return this.#linking.has(name) ? Promise.all(this.#linking.get(name)) : undefined;
  }

  #allBut(isUnrelated: (flush: Flush) => boolean): Promise<unknown> {
    return Promise.all([this.#invalidations, ...this.#changesBut(isUnrelated)]);
  }

  /** The changes and flushes under way, without unrelated flushes and the changes behind them. */
  #changesBut(isUnrelated: (flush: Flush) => boolean): Promise<void>[] {
    const flushes = [...this.#flushes];
    const unrelated = flushes.filter(isUnrelated);
    const changes = flushes.filter((flush) => !isUnrelated(flush)).map(({ done }) => done);
    for (const [name, tail] of this.#tails)
      if (!unrelated.some((flush) => covers(flush, name))) changes.push(tail);
    return changes;
  }
}

function covers({ scope }: Flush, name: string): boolean {
  return textOf(name).startsWith(scope);
}

function both(a?: Promise<unknown>, b?: Promise<unknown>): Promise<unknown> | undefined {
  return a && b ? Promise.all([a, b]) : (a ?? b);
}

function after(work: Promise<unknown>, cleanUp: () => void): Promise<void> {
  return work.then(cleanUp, cleanUp);
}
