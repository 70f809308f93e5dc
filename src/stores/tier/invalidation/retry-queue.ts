import { ignore } from '../../../awaitable';
import { RunCacheError, StoreError } from '../../../errors';
import type { Pattern } from '../../../patterns/pattern';
import { startTimer } from '../../../time/timer';
import { isKey, textOf } from '../records/names';

const MAX_CELLS = 10_000;
const MAX_RANGES = 100;
const INTERVAL = 250;
/** Sent together. A round ends at the first such group of which nothing gets through. */
const GROUP = 100;

/** Sends an invalidation, or joins the attempt that is under way. */
type Send = () => Promise<unknown>;

/** A pattern delete or a flush. */
export interface Range {
  /** The same for calls that cover the same keys. */
  readonly id: unknown;
  readonly pattern: Pattern;
  /** The keys that have been removed, and may have been written since. */
  readonly spared: Set<string>;
  /** Removes one key, and spares it from then on. */
  remove(key: string): Promise<unknown>;
  /** Removes every key that is not spared. */
  send(): Promise<unknown>;
}

/** The invalidations that the store did not take, until it does. */
export class RetryQueue {
  /** By cell: deletes, which cover their entry and its dependents. */
  readonly #removals = new Map<string, Send>();
  /** By cell: tag and dependency invalidations, which cover only what rests on it. */
  readonly #revocations = new Map<string, Send>();
  /** By cell: the expiries under way, which reach what rests on it one entry at a time. */
  readonly #holds = new Map<string, Promise<unknown>>();
  readonly #ranges = new Set<Range>();
  readonly #sending = new Map<Range, Promise<unknown>>();
  readonly #report: (error: unknown) => void;
  #stopTimer: (() => void) | undefined;
  #isClosed = false;

  constructor(report: (error: unknown) => void) {
    this.#report = report;
  }

  get size(): number {
    return this.#removals.size + this.#revocations.size + this.#ranges.size + this.#holds.size;
  }

  /** Makes the first attempt at an invalidation of a cell, and queues `retry` if the store fails it. */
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

  /** Keeps what rests on a cell from being served or written until some work on it is done. */
  hold(name: string, work: Promise<unknown>): void {
    const held = Promise.allSettled([this.#holds.get(name), work]).then(() => {
      if (this.#holds.get(name) === held) this.#holds.delete(name);
    });
    this.#holds.set(name, held);
  }

  addRange(error: unknown, range: Range): void {
    // A repeat takes the place of the earlier call, all of whose keys it covers.
    for (const earlier of this.#ranges)
      if (earlier.id === range.id && !this.#sending.has(earlier)) this.#ranges.delete(earlier);
    if (this.#accepts(error, this.#ranges.size < MAX_RANGES)) this.#ranges.add(range);
  }

  /**
   * Sends now what covers an entry, or the cells that it rests on. If this returns a promise, the
   * entry must be neither served nor written until that resolves.
   */
  clear(name: string, reliesOn: readonly string[]): Promise<unknown> | undefined {
    if (this.size === 0) return undefined;
    const sent = [name, ...reliesOn].flatMap((cell, index) => [
      this.#removals.get(cell)?.(),
      index > 0 ? this.#revocations.get(cell)?.() : undefined,
      // Work that has failed leaves a retry behind.
      this.#holds.get(cell)?.then(() => this.#revocations.get(cell)?.()),
      ...this.#rangesOver(cell).map((range) => range.remove(textOf(cell))),
    ]);
    return sent.some(Boolean) ? Promise.all(sent) : undefined;
  }

  /** Like `clear`, for a write. What its inputs rest on is not known here, so then all is tried. */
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

  /** One scan at a time: once it has ended no write is spared, and a second would remove them. */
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
        // To the back, so that those of a server that is down do not hold up the rest.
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
    if (this.size > 0)
      this.#report(
        new StoreError(`${this.size} invalidation${this.size > 1 ? 's' : ''} never reached it`),
      );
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
      this.#report(new RunCacheError('LIMIT_EXCEEDED', message, { cause: error }));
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
