import { ignore, type Awaitable } from '../../awaitable';
import { isObject, messageOf, RunCacheError, StoreError } from '../../errors';
import { startTimer, withDeadline } from '../../time/timer';
import type { Cell, Command, Outcome, Page, StoreBackend } from '../backend';
import { KEY } from './names';

const FAILURES_TO_OPEN = 3;
const PROBE_INTERVAL = 250;

/** A call that was never made, because the breaker was open. */
class Spared extends StoreError {}

/** A backend behind a timeout and a circuit breaker. Every failure comes out as a `StoreError`. */
export class Connection {
  readonly backend: StoreBackend;
  readonly #timeout: () => number;
  #failures = 0;
  #stopProbing: (() => void) | undefined;
  #isClosed = false;

  constructor(backend: StoreBackend, timeout: () => number) {
    this.backend = backend;
    this.#timeout = timeout;
  }

  /** While the breaker is open, calls fail at once and only a background probe reaches the store. */
  get isDown(): boolean {
    return this.#failures >= FAILURES_TO_OPEN;
  }

  isSpared(error: unknown): boolean {
    return error instanceof Spared;
  }

  read(names: string[], mode: 'head' | 'whole' | 'use'): Promise<Cell[]> {
    return this.call(() => this.backend.read(names, mode));
  }

  apply(name: string, command: Command): Promise<Outcome> {
    return this.call(() => this.backend.apply(name, command));
  }

  async *pages(list: 'scan' | 'watchers', name: string): AsyncGenerator<string[]> {
    let page: Page | undefined;
    do {
      const cursor = page?.cursor;
      page = await this.call(() => this.backend[list](name, cursor));
      if (page.items.length > 0) yield page.items;
    } while (page.cursor !== undefined);
  }

  async call<T>(task: () => Awaitable<T>): Promise<T> {
    if (this.#isClosed) throw new StoreError('the cache has let go of it');
    if (this.isDown) throw new Spared('it has not answered since its last failures');
    try {
      const answer = task();
      const result = isObject(answer) && 'then' in answer ? await this.#inTime(answer) : answer;
      this.#failures = 0;
      return result;
    } catch (error) {
      // A store that refuses a request by name is working.
      if (error instanceof RunCacheError && error.code !== 'STORE_FAILED') throw error;
      if (++this.#failures === FAILURES_TO_OPEN) this.#probe();
      throw error instanceof StoreError
        ? error
        : new StoreError(messageOf(error), { cause: error });
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#stopProbing?.();
    await this.#inTime(this.backend.close?.());
  }

  #inTime<T>(answer: T, isAwaited = true): Promise<Awaited<T>> {
    const timeout = this.#timeout();
    const giveUp = (): never => {
      throw new StoreError(`it did not answer within ${timeout} ms`);
    };
    return withDeadline(answer, timeout, giveUp, isAwaited);
  }

  #probe(): void {
    const attempt = async () => {
      await this.#inTime(this.backend.read([KEY], 'head'), false);
      this.#failures = 0;
    };
    this.#stopProbing?.();
    if (this.#isClosed || !this.isDown) return;
    this.#stopProbing = startTimer(
      () =>
        void attempt()
          .catch(ignore)
          .then(() => this.#probe()),
      PROBE_INTERVAL,
    );
  }
}
