import { ignore, type Awaitable } from '../../awaitable';
import { isObject, messageOf, RunCacheError, StoreError } from '../../errors';
import { startTimer } from '../../time/timer';
import type { Cell, Command, Outcome, Page, StoreBackend } from '../backend';
import { StoreFullError } from '../store-full-error';
import { isKey, KEY, textOf } from './names';

const FAILURES_TO_OPEN = 3;
const PROBE_INTERVAL = 250;
/** Further calls wait their turn, so that a large batch does not time out in its own queue. */
const MAX_IN_FLIGHT = 1000;
/** A timer this late means that the process was busy, and an answer may lie unread. */
const LATE = 50;

const spared = new WeakSet<object>();

export function closedError(key?: string): StoreError {
  return new StoreError('the cache has let go of it', { key });
}

/** A backend behind a timeout and a circuit breaker. Every failure comes out as a `StoreError`. */
export class Connection {
  readonly backend: StoreBackend;
  readonly timeout: () => number;
  #failures = 0;
  #inFlight = 0;
  readonly #queue = new Set<() => void>();
  /** Moves on through the queue as calls are added to it. */
  #turns: Iterator<() => void, undefined> | undefined;
  #stopProbing = ignore;
  #isClosed = false;

  constructor(backend: StoreBackend, timeout: () => number) {
    this.backend = backend;
    this.timeout = timeout;
  }

  /** Whether an error is that of a call that was never made, because the breaker was open. */
  static hasSpared(error: unknown): boolean {
    return spared.has(error as object);
  }

  /** While the breaker is open, calls fail at once and only a background probe reaches the store. */
  get isDown(): boolean {
    return this.#failures >= FAILURES_TO_OPEN;
  }

  read(names: string[], mode: 'head' | 'whole' | 'use'): Promise<Cell[]> {
    return this.call(() => this.backend.read(names, mode));
  }

  apply(name: string, command: Command): Promise<Outcome> {
    return this.call(() => this.backend.apply(name, command), name);
  }

  async catchUp(): Promise<void> {
    if (this.backend.catchUp) await this.call(() => this.backend.catchUp!());
  }

  async *pages(list: 'scan' | 'watchers', name: string): AsyncGenerator<string[]> {
    let page: Page | undefined;
    do {
      const cursor = page?.cursor;
      page = await this.call(() => this.backend[list](name, cursor));
      // In parts, since each may be read in one call.
      for (let start = 0; start < page.items.length; start += MAX_IN_FLIGHT)
        yield page.items.slice(start, start + MAX_IN_FLIGHT);
    } while (page.cursor !== undefined);
  }

  async call<T>(task: () => Awaitable<T>, name = ''): Promise<T> {
    if (this.#inFlight < MAX_IN_FLIGHT) this.#inFlight++;
    else await new Promise<void>((resolve) => this.#queue.add(resolve));
    try {
      if (this.#isClosed || this.isDown) throw this.#refusal(keyIn(name));
      try {
        const result = await this.#inTime(task(), true).answer;
        this.#failures = 0;
        return result;
      } catch (error) {
        throw this.#failure(error, keyIn(name));
      }
    } finally {
      this.#passTurn();
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#stopProbing();
    try {
      await this.#inTime(this.backend.close?.(), true).answer;
    } catch (error) {
      throw this.#failure(error);
    }
  }

  #passTurn(): void {
    if (this.#queue.size === 0) return void this.#inFlight--;
    const next = (this.#turns ??= this.#queue.values()).next().value!;
    this.#queue.delete(next);
    next();
  }

  #refusal(key?: string): StoreError {
    if (this.#isClosed) return closedError(key);
    const error = new StoreError('it has not answered since its last failures', { key });
    spared.add(error);
    return error;
  }

  #failure(error: unknown, key?: string): RunCacheError {
    // A store that refuses a request by name is working.
    if (error instanceof RunCacheError && error.code !== 'STORE_FAILED') return error;
    if (error instanceof StoreFullError) return Object.assign(error, { key });
    if (++this.#failures === FAILURES_TO_OPEN) this.#probeLater();
    return error instanceof StoreError
      ? error
      : new StoreError(messageOf(error), { key, cause: error });
  }

  #inTime<T>(work: Awaitable<T>, isAwaited: boolean): { answer: Awaitable<T>; stop: () => void } {
    if (!(isObject(work) && 'then' in work)) return { answer: work, stop: ignore };
    const timeout = this.timeout();
    let stopTimer = ignore;
    const stop = () => stopTimer();
    const answer = new Promise<T>((resolve, reject) => {
      const giveUp = () => reject(new Error(`it did not answer within ${timeout} ms`));
      const wait = (delay: number, then: () => void) => {
        const dueAt = Date.now() + delay;
        const onTime = () => {
          if (Date.now() < dueAt + LATE) then();
          else stopTimer = startTimer(then, LATE, isAwaited);
        };
        stopTimer = startTimer(onTime, delay, isAwaited);
      };
      // In halves, so that a blocked event loop, which may not even have sent the call, uses up one at most.
      const half = Math.floor(timeout / 2);
      wait(half, () => wait(timeout - half, giveUp));
      work.then(
        (result) => (stop(), resolve(result)),
        (error) => (stop(), reject(error)),
      );
    });
    return { answer, stop };
  }

  #probeLater(): void {
    this.#stopProbing();
    if (this.#isClosed || !this.isDown) return;
    this.#stopProbing = startTimer(() => void this.#probe(), PROBE_INTERVAL);
  }

  async #probe(): Promise<void> {
    try {
      const { answer, stop } = this.#inTime(this.backend.read([KEY], 'head'), false);
      this.#stopProbing = stop;
      await answer;
      this.#failures = 0;
    } catch {
      this.#probeLater();
    }
  }
}

function keyIn(name: string): string | undefined {
  return isKey(name) ? textOf(name) : undefined;
}
