import { MultiMap } from '../../../structures/multi-map';
import { textOf } from '../records/names';

interface Flush {
  /** The prefix of its namespace. */
  readonly scope: string;
  readonly done: Promise<void>;
}

/** Makes one cache's calls reach the store in call order. Calls on unrelated keys may overlap. */
export class CallOrder {
  /** For each cell, the last change that is still in progress. */
  readonly #tails = new Map<string, Promise<void>>();
  /** For each cell, the changes in progress that have it as a tag or dependency. */
  readonly #linking = new MultiMap<Promise<void>>();
  /** The tag and dependency invalidations in progress. They may affect any cell. */
  #invalidations: Promise<void> | undefined;
  readonly #flushes = new Set<Flush>();

  get isBusy(): boolean {
    return !!this.#invalidations || this.#tails.size + this.#flushes.size > 0;
  }

  /** The earlier work that a call on this cell, with these inputs, must wait for, if any. */
  before(name: string, inputs: readonly string[] = []): Promise<unknown> | undefined {
    let earlier = both(this.#invalidations, this.#lastOn(name));
    for (const input of inputs) earlier = both(earlier, this.#lastOn(input));
    return earlier;
  }

  /** Settles once the changes called so far that could affect a listing of `prefix` are done. */
  beforeListing(prefix: string): Promise<unknown> {
    const isUnrelated = ({ scope }: Flush) =>
      !scope.startsWith(prefix) && !prefix.startsWith(scope);
    return Promise.all([this.#invalidations, ...this.#changesBut(isUnrelated)]);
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

  /** Runs an invalidation of a cell's dependents, after earlier changes and before later calls. */
  invalidate<T>(name: string, task: () => Promise<T>): Promise<T> {
    // When queued behind a flush, block only the calls that the flush blocks.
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

  #lastOn(name: string): Promise<unknown> | undefined {
    let last: Promise<unknown> | undefined = this.#tails.get(name);
    if (this.#flushes.size === 0) return last;
    for (const flush of this.#flushes) if (covers(flush, name)) last = both(last, flush.done);
    return last;
  }

  #linkedTo(name: string): Promise<unknown> | undefined {
    return this.#linking.has(name) ? Promise.all(this.#linking.get(name)) : undefined;
  }

  /** The changes and flushes in progress, except unrelated flushes and the changes behind them. */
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

export function after(work: Promise<unknown>, cleanUp: () => void): Promise<void> {
  return work.then(cleanUp, cleanUp);
}
