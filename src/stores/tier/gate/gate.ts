import type { Pattern } from '../../../patterns/pattern';
import { KEY, nameOf } from '../records/names';
import { after, CallOrder } from './call-order';
import { RetryQueue, type Range } from './retry-queue';

/** The cell name of a key that has passed `admit`. `change` takes no other. */
export type Admitted = string & { readonly isAdmitted: true };

type Task<T = unknown> = () => Promise<T>;
/** `undefined` if there is nothing to wait for. */
type Wait = Promise<unknown> | undefined;

/**
 * Every operation passes here, to be ordered after this cache's earlier work: changes in flight,
 * failed invalidations that await a retry, and pattern deletes that have yet to reach its key.
 */
export class Gate {
  readonly #order = new CallOrder();
  readonly #patternDeletes = new PatternDeletes();
  readonly #retries: RetryQueue;
  readonly #tracked = new Set<Promise<void>>();

  constructor(report: (error: unknown) => void) {
    this.#retries = new RetryQueue(report);
  }

  /** Has pattern deletes remove these keys now, so call it before changing any local state. */
  admit(key: string, dependencies?: readonly string[]): Admitted {
    void this.#patternDeletes.hasten(key);
    if (dependencies) for (const one of dependencies) void this.#patternDeletes.hasten(one);
    return nameOf(KEY, key) as Admitted;
  }

  read<T>(key: string, fetch: (name: string) => Promise<T>): Promise<T> {
    const name = this.admit(key);
    return this.#order.before(name)?.then(() => fetch(name)) ?? fetch(name);
  }

  /** The read of a read-modify-write also waits for a pattern delete that is in middleware. */
  readForChange<T>(key: string, fetch: (name: string) => Promise<T>): Promise<T> {
    const read = () => this.read(key, fetch);
    return this.#patternDeletes.hasten(key)?.then(read) ?? read();
  }

  /** Only a reply shows what an entry relies on. If this has to wait, read the entry again. */
  beforeServing(name: string, reliesOn: readonly string[]): Wait {
    return this.#retries.clear(name, reliesOn);
  }

  beforeLoad(name: string, inputs: readonly string[]): Wait {
    const sendRetries = () => this.beforeLinking(name, inputs);
    return this.#order.before(name, inputs)?.then(sendRetries) ?? sendRetries();
  }

  /** For a put or a lease that has had its turn: a later retry would undo it, so send those now. */
  beforeLinking(name: string, inputs: readonly string[]): Wait {
    return this.#retries.clearForWrite(name, inputs);
  }

  beforeListing(prefix: string): Promise<unknown> {
    return this.#order.beforeListing(prefix);
  }

  async beforeCounting(prefix: string): Promise<void> {
    await this.beforeListing(prefix);
    if (this.#retries.size > 0) await this.#retries.sendAll();
  }

  /** The changes in flight on a cell, for a later step of an operation that has already passed. */
  changesTo(name: string): Wait {
    return this.#order.before(name);
  }

  change<T>(name: Admitted, inputs: readonly string[], task: Task<T>): Promise<T> {
    return this.#order.change(name, inputs, task);
  }

  /** A removal skips `admit`, since a pattern delete's own removals come this way. */
  remove<T>(name: string, task: Task<T>, retry?: Task): Promise<T> {
    const attempt = retry ? () => this.#retries.attempt('remove', name, task(), retry) : task;
    return this.#order.change(name, [], attempt);
  }

  invalidate<T>(name: string, task: Task<T>, retry: Task): Promise<T> {
    return this.#order.invalidate(name, () => this.#retries.attempt('revoke', name, task(), retry));
  }

  /** A slow `invalidate`: once it has started, only calls that involve the tag wait for it. */
  expire<T>(tag: string, task: Task<T>, retry: Task): Promise<T> {
    const begun = this.#order.invalidate(tag, async () => {
      const done = this.#retries.attempt('revoke', tag, task(), retry);
      this.#retries.hold(tag, done);
      return { done };
    });
    return this.track(begun.then(({ done }) => done));
  }

  flush(scope: string, task: Task<void>): Promise<void> {
    return this.#order.flush(scope, task);
  }

  /** Until the returned function is called, `admit` hastens the keys that match. */
  startPatternDelete(run: PatternDelete): () => void {
    this.#patternDeletes.add(run);
    return () => this.#patternDeletes.delete(run);
  }

  retryRange(error: unknown, range: Range): void {
    this.#retries.addRange(error, range);
  }

  get hasPatternDeletes(): boolean {
    return this.#patternDeletes.size > 0;
  }

  /** Whether none of our own changes is about to outdate a near copy. */
  mayKeep(key: string, reliesOn: readonly string[]): boolean {
    return !this.#order.before(nameOf(KEY, key), reliesOn) && !this.#patternDeletes.covers(key);
  }

  /** Whether `beforeLoad` would have nothing to do. */
  mayLoadNow(name: string, inputs: readonly string[]): boolean {
    return this.#retries.size === 0 && !this.#order.before(name, inputs);
  }

  /** Registers background work, which only `finished` and `close` wait for. */
  track<T>(work: Promise<T>): Promise<T> {
    const done = after(work, () => void this.#tracked.delete(done));
    this.#tracked.add(done);
    return work;
  }

  /** Settles once all changes called so far are done, along with the background work they began. */
  async finished(): Promise<void> {
    await this.beforeListing('');
    await Promise.all(this.#tracked);
  }

  async close(): Promise<void> {
    await this.#idle();
    await this.#retries.close();
    await this.#idle();
  }

  async #idle(): Promise<void> {
    do await this.finished();
    while (this.#order.isBusy || this.#tracked.size > 0);
  }
}

interface PatternDelete {
  readonly pattern: Pattern;
  /** Deletes a key ahead of the scan, which will skip it. A second call only joins the first. */
  hasten(key: string): Promise<unknown>;
}

/** The pattern deletes in progress. */
class PatternDeletes extends Set<PatternDelete> {
  covers(key: string): boolean {
    return this.size > 0 && this.#covering(key).length > 0;
  }

  hasten(key: string): Promise<unknown> | undefined {
    if (!this.covers(key)) return undefined;
    return Promise.all(this.#covering(key).map((one) => one.hasten(key)));
  }

  #covering(key: string): PatternDelete[] {
    return [...this].filter(({ pattern }) => pattern.test(key));
  }
}
