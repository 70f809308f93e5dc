import { isObject, messageOf, RunCacheError, StoreError } from '../../../errors';
import type { Awaitable } from '../../../util/promises';
import type { Cell, Command, Outcome, Page, StoreBackend } from '../../backend';
import { BreakerOpen, closedError, StoreRefusal, TimedOut } from '../../failures';
import { Watchdog } from '../../watchdog';
import { areTags, KEY, keyIn } from '../records/names';
import { Breaker } from './breaker';
import { Window } from './window';

const MAX_CELLS_IN_FLIGHT = 1500;
/** Above this many tags, each gets its own command, so that no single command is large. */
const MAX_TAGS_IN_STEP = 32;

/** A load that holds a lease is `urgent`, since the lease could expire behind new calls. */
export type Lane = 'normal' | 'urgent';

interface Request<T> {
  run(): Awaitable<T>;
  /** The cell that the request is about, or one of them if there are several. */
  name?: string;
  cells?: number;
  bytes?: number;
  lane?: Lane;
  /** Set if it uses the subscription, whose health the circuit breaker ignores. */
  isOnFeed?: boolean;
}

/** A backend behind a queue, a timeout and circuit breakers. Every failure is a `StoreError`. */
export class Transport {
  readonly maxInFlight: number;
  readonly #window: Window;
  readonly #urgentWindow: Window;
  readonly #watchdog: Watchdog;
  readonly #probeWatchdog: Watchdog;
  /** The circuit breakers of the shards whose last call failed. */
  readonly #breakers = new Map<string | undefined, Breaker>();
  #starting: Promise<void> | undefined;
  #unanswered = 0;
  #silentSince: number | undefined;
  #isClosed = false;

  constructor(
    readonly backend: StoreBackend,
    readonly timeout: () => number,
  ) {
    this.maxInFlight = backend.maxInFlight ?? MAX_CELLS_IN_FLIGHT;
    this.#window = new Window(this.maxInFlight);
    this.#urgentWindow = new Window(this.maxInFlight);
    this.#watchdog = new Watchdog(timeout, 'awaited');
    this.#probeWatchdog = new Watchdog(timeout, 'background');
    const started = () => (this.#starting = undefined);
    this.#starting = backend.start?.().then(started, started);
  }

  /** How long calls have been outstanding without any reply from the store. */
  get silentFor(): number {
    return this.#silentSince === undefined ? 0 : Date.now() - this.#silentSince;
  }

  /** Whether a command can update these cells' reverse indexes in its own atomic step. */
  takesTags(cells: readonly string[]): boolean {
    return cells.length <= MAX_TAGS_IN_STEP && areTags(cells) && !!this.backend.takesTags?.();
  }

  isDown(name?: string): boolean {
    return this.#breakers.size > 0 && !!this.#breakers.get(this.#shardOf(name))?.isOpen;
  }

  /** Groups items by the server that holds their cells, so a dead server fails only its own. */
  byShard<T>(items: T[], nameOf: (item: T) => string): T[][] {
    if (items.length < 2 || this.#shardOf(nameOf(items[0]!)) === undefined) return [items];
    const groups = new Map<string | undefined, T[]>();
    for (const item of items) {
      const shard = this.#shardOf(nameOf(item));
      if (!groups.get(shard)?.push(item)) groups.set(shard, [item]);
    }
    return [...groups.values()];
  }

  /** `bytes` is a guess at the size of the answer. A body over `maxBodyBytes` may be left out. */
  read(
    names: string[],
    mode: 'head' | 'whole' | 'use',
    bytes = 0,
    maxBodyBytes?: number,
  ): Promise<Cell[]> {
    const hints = { withoutWatchers: true, onlyEntry: mode !== 'head', maxBodyBytes };
    const run = () => this.backend.read(names, mode, hints);
    return this.call({ run, name: names[0], cells: names.length, bytes });
  }

  async readOne(name: string, mode: 'head' | 'whole', bytes?: number): Promise<Cell> {
    return (await this.read([name], mode, bytes))[0]!;
  }

  apply(name: string, command: Command, lane?: Lane, bytes = 0): Promise<Outcome> {
    return this.call({ run: () => this.backend.apply(name, command), name, bytes, lane });
  }

  /** Whether this cache receives invalidation messages for other caches' changes. */
  get hasNotices(): boolean {
    return this.backend.nearTTL === undefined;
  }

  /** Whether this cache can also wait until every message sent so far has arrived. */
  get canCatchUp(): boolean {
    return this.hasNotices && !!this.backend.catchUp;
  }

  async catchUp(): Promise<void> {
    if (this.backend.catchUp)
      await this.call({ run: () => this.backend.catchUp?.(), isOnFeed: true });
  }

  /** Yields a listing's names in pages that are each small enough for one read. */
  async *pages(list: 'scan' | 'watchers', name: string): AsyncGenerator<string[]> {
    const size = Math.max(this.maxInFlight - 1, 1);
    let page: Page | undefined;
    do {
      const cursor = page?.cursor;
      const run = () => this.backend[list](name, cursor);
      page = await this.call({ run, name: list === 'watchers' ? name : undefined });
      let start = 0;
      do yield page.items.slice(start, (start += size));
      while (start < page.items.length);
    } while (page.cursor !== undefined);
  }

  /** Queues a request and runs it. The timeout starts when it leaves the queue. */
  call<T>(request: Request<T>): Promise<T> {
    if (this.#starting) return this.#starting.then(() => this.call(request));
    const { name, cells = 1, bytes = 0, lane } = request;
    return new Promise((resolve, reject) => {
      const window = lane === 'urgent' ? this.#urgentWindow : this.#window;
      const end = () => window.leave(call);
      const answered = (result: T) => (this.#answered(request), resolve(result), end());
      const failed = (error: unknown) => (reject(this.#failure(error, request)), end());
      const call = {
        cells,
        bytes,
        dueAt: 0,
        timedOut: (timeout: number) => failed(new TimedOut(timeout)),
        start: () => {
          if (this.#isClosed || this.isDown(name)) return (reject(this.#refusal(name)), end());
          if (this.#unanswered++ === 0) this.#silentSince ??= Date.now();
          let work: Awaitable<T>;
          try {
            work = request.run();
          } catch (error) {
            return failed(error);
          }
          if (!(isObject(work) && 'then' in work)) return answered(work);
          this.#watchdog.add(call);
          return work.then(
            (result) => this.#watchdog.delete(call) && answered(result),
            (error) => this.#watchdog.delete(call) && failed(error),
          );
        },
      };
      window.enter(call);
    });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#probeWatchdog.clear();
    for (const breaker of this.#breakers.values()) breaker.stop();
    try {
      await this.#watchdog.watch(Promise.resolve(this.backend.close?.()));
    } catch (error) {
      throw asStoreError(error);
    }
  }

  #shardOf(name: string | undefined): string | undefined {
    return name === undefined ? undefined : this.backend.shardOf?.(name);
  }

  #answered({ name, isOnFeed }: Request<unknown>): void {
    this.#silentSince = --this.#unanswered > 0 ? Date.now() : undefined;
    if (this.#breakers.size > 0 && !isOnFeed) this.#closeBreaker(this.#shardOf(name));
  }

  #closeBreaker(shard: string | undefined): void {
    this.#breakers.get(shard)?.stop();
    this.#breakers.delete(shard);
  }

  #refusal(name?: string): StoreError {
    return this.#isClosed ? closedError(keyIn(name)) : new BreakerOpen(keyIn(name));
  }

  #failure(error: unknown, request: Request<unknown>): RunCacheError {
    const { name, isOnFeed } = request;
    const key = keyIn(name);
    const isNamed = error instanceof RunCacheError && error.code !== 'STORE_FAILED';
    if (isNamed || error instanceof StoreRefusal) {
      // A refusal is still a reply, so it does not count against the circuit breaker.
      this.#answered(request);
      return isNamed ? error : Object.assign(error, { key });
    }
    this.#unanswered--;
    if (!this.#isClosed && !isOnFeed) this.#breakerFor(name).failed(error);
    return asStoreError(error, key);
  }

  #breakerFor(name: string | undefined): Breaker {
    const shard = this.#shardOf(name);
    const read = async () => this.backend.read([shard === undefined ? KEY : name!], 'head');
    const probe = async () => {
      await this.#probeWatchdog.watch(read());
      this.#silentSince = undefined;
      this.#closeBreaker(shard);
    };
    const breaker = this.#breakers.get(shard) ?? new Breaker(probe);
    this.#breakers.set(shard, breaker);
    return breaker;
  }
}

function asStoreError(error: unknown, key?: string): RunCacheError {
  return error instanceof RunCacheError
    ? error
    : new StoreError(messageOf(error), { key, cause: error });
}
