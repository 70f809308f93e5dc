import { RunCacheError, StoreError } from '../../../errors';
import type { Pattern } from '../../../patterns/pattern';
import { startTimer } from '../../../platform/timer';
import { ignore } from '../../../util/promises';
import { isKey, textOf } from '../records/names';

const MAX_CELLS = 10_000;
const MAX_RANGES = 100;
const INTERVAL = 250;
/** Retries sent together. A round stops at the first group in which every retry fails. */
const GROUP = 100;

/** Sends an invalidation, or joins the attempt that is under way. */
type Send = () => Promise<unknown>;

/** A pattern delete or a flush that has to be retried. */
export interface Range {
  /** Equal for calls that cover the same keys. */
  readonly id: unknown;
  readonly pattern: Pattern;
  /** Keys already removed. The retry skips them, since they may have been written again. */
  readonly spared: Set<string>;
  /** Removes one key and adds it to `spared`. */
  remove(key: string): Promise<unknown>;
  /** Removes every matching key that is not in `spared`. */
  send(): Promise<unknown>;
}

/** Invalidations that failed to reach the store. They are retried until they succeed. */
export class RetryQueue {
  /** Failed deletes, by cell. Each affects the entry and its dependents. */
  readonly #removals = new Map<string, Send>();
  /** Failed tag and dependency invalidations, by cell. Each affects only the cell's dependents. */
  readonly #revocations = new Map<string, Send>();
  /** `expireByTag` calls in progress, by cell. They reach the tagged entries one at a time. */
  readonly #holds = new Map<string, Promise<unknown>>();
  readonly #ranges = new Set<Range>();
  readonly #sending = new Map<Range, Promise<unknown>>();
  #stopTimer: (() => void) | undefined;
  #isClosed = false;

  constructor(private readonly report: (error: unknown) => void) {}

  get size(): number {
    return this.#removals.size + this.#revocations.size + this.#ranges.size + this.#holds.size;
  }

  /** Awaits the first attempt to invalidate a cell, and queues `retry` if the store fails. */
  async attempt<T>(kind: 'remove' | 'revoke', name: string, first: Promise<T>, retry: Send) {
    try {
      return await first;
    } catch (error) {
      const jobs = kind === 'remove' ? this.#removals : this.#revocations;
      if (this.#accepts(error, jobs.has(name) || this.size < MAX_CELLS)) {
        const send: Send = shared(retry, () => jobs.get(name) === send && jobs.delete(name));
        jobs.set(name, send);
      }
      throw error;
    }
  }

  /** Blocks reads and writes of a cell's dependents until `work` has settled. */
  hold(name: string, work: Promise<unknown>): void {
    const held = Promise.allSettled([this.#holds.get(name), work]).then(() => {
      if (this.#holds.get(name) === held) this.#holds.delete(name);
    });
    this.#holds.set(name, held);
  }

  addRange(error: unknown, range: Range): void {
    // A repeated call replaces the earlier one, since it covers all the same keys.
    for (const earlier of this.#ranges)
      if (earlier.id === range.id && !this.#sending.has(earlier)) this.#ranges.delete(earlier);
    if (this.#accepts(error, this.#ranges.size < MAX_RANGES)) this.#ranges.add(range);
  }

  /**
   * Immediately sends any queued invalidation that affects an entry or the cells it depends on. If
   * this returns a promise, the entry must not be served or written until it resolves.
   */
  clear(name: string, reliesOn: readonly string[]): Promise<unknown> | undefined {
    if (this.size === 0) return undefined;
    const sent = [name, ...reliesOn].flatMap((cell, index) => [
      this.#removals.get(cell)?.(),
      index > 0 ? this.#revocations.get(cell)?.() : undefined,
      // If the held work failed, it has queued a retry, so send that too.
      this.#holds.get(cell)?.then(() => this.#revocations.get(cell)?.()),
      ...this.#rangesOver(cell).map((range) => range.remove(textOf(cell))),
    ]);
    return sent.some(Boolean) ? Promise.all(sent) : undefined;
  }

  /**
   * `clear` for a write. We do not know the write's transitive dependencies here, so if it has any
   * dependency, the whole queue is tried.
   */
  clearForWrite(name: string, cells: readonly string[]): Promise<unknown> | undefined {
    if (this.size === 0) return undefined;
    return Promise.all([this.clear(name, cells), cells.some(isKey) && this.sendAll()]);
  }

  /** Tries every invalidation. It never rejects. */
  async sendAll(): Promise<void> {
    if (this.#holds.size > 0) await Promise.all(this.#holds.values());
    await this.#sendCells();
    for (const range of this.#ranges) await (this.#sending.get(range) ?? this.#sendRange(range));
  }

  /**
   * Only one scan of a range may run at a time. Once the first ends, new writes are not added to
   * `spared`, so a second scan would remove them.
   */
  #sendRange(range: Range): Promise<unknown> {
    const sent = range
      .send()
      .then(() => this.#ranges.delete(range), ignore)
      .then(() => this.#sending.delete(range));
    this.#sending.set(range, sent);
    return sent;
  }

  async #sendCells(): Promise<void> {
    for (const jobs of [this.#revocations, this.#removals]) {
      for (const waiting = [...jobs]; waiting.length > 0;) {
        const group = waiting.splice(0, GROUP);
        const sent = await Promise.allSettled(group.map(([name]) => jobs.get(name)?.()));
        if (sent.some(({ status }) => status === 'fulfilled')) continue;
        // Move the group to the back, so that one dead server does not block the other retries.
        for (const [name, send] of group)
          if (jobs.get(name) === send && jobs.delete(name)) jobs.set(name, send);
        break;
      }
    }
  }

  /** Makes a last attempt, and reports what is left. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.#stopTimer?.();
    if (this.size === 0) return;
    await this.sendAll();
    const problem = `${this.size} invalidation${this.size > 1 ? 's' : ''} never reached it`;
    if (this.size > 0) this.report(new StoreError(problem));
  }

  #rangesOver(name: string): Range[] {
    const key = textOf(name);
    const covers = ({ pattern, spared }: Range) => pattern.test(key) && !spared.has(key);
    return isKey(name) ? [...this.#ranges].filter(covers) : [];
  }

  #accepts(error: unknown, hasRoom: boolean): boolean {
    if (!(error instanceof StoreError) || this.#isClosed) return false;
    if (hasRoom) this.#retryLater();
    else {
      const message = 'An invalidation will not be retried: too many are waiting for the store';
      this.report(new RunCacheError('LIMIT_EXCEEDED', message, { cause: error }));
    }
    return hasRoom;
  }

  #retryLater(): void {
    const retry = async () => {
      await this.sendAll();
      this.#stopTimer = undefined;
      if (this.size > 0 && !this.#isClosed) this.#retryLater();
    };
    this.#stopTimer ??= startTimer(() => void retry(), INTERVAL);
  }
}

function shared(send: Send, onSent: () => unknown): Send {
  let sending: Promise<unknown> | undefined;
  return () =>
    (sending ??= send()
      .then(onSent)
      .finally(() => (sending = undefined)));
}
