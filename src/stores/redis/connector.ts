import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../errors';
import { startTimer } from '../../platform/timer';
import { ignore } from '../../util/promises';
import { loadDialer } from './drivers/choose';
import type { Driver } from './drivers/driver';
import { withoutArguments } from './drivers/errors';
import type { Settings } from './options';

const LOOK_INTERVAL = 5;
/** A longer gap between polls is this process stalling, and not a wait for Redis. */
const LONGEST_LOOK = 50;
const REDIAL_INTERVAL = 100;

/** Why a connection is replaced: it does not answer, or the master is now another server. */
export type Fault = 'silent' | 'moved';

interface Waiter {
  /** Measured on the `#waited` clock, which leaves out stalls. */
  deadline: number;
  start(driver: Driver): void;
  fail(error: unknown): void;
}

/** Provides the connection for calls: the user's client, or one of the store's own. */
export class Connector {
  readonly #given: Driver | undefined;
  #dialer: Promise<() => Driver> | undefined;
  /**
   * The store's own client: made from the URL, or a copy that replaces a user's client which is
   * unresponsive or on the wrong server.
   */
  #own: Driver | undefined;
  /** Replaced clients that are still finishing their calls. */
  readonly #retiring = new Map<Driver, () => void>();
  #dialedAt = -Infinity;
  /** Since when calls have waited for the user's client, with no copy in its place. */
  #givenAwaitedAt: number | undefined;
  #confirming: { driver: Driver; refusal?: unknown } | undefined;
  #lastError: unknown;
  #waiters: Waiter[] = [];
  #waited = 0;
  #onError = ignore;
  #isClosed = false;

  constructor(private readonly settings: Settings) {
    if (typeof settings.origin !== 'string') this.#given = settings.origin;
  }

  /** The current driver, whether or not it is connected. */
  get driver(): Driver | undefined {
    return this.#own ?? this.#given;
  }

  connected(): Driver | undefined {
    const driver = this.#ready();
    return driver?.database === undefined ? undefined : driver;
  }

  /** Resolves once the first connection attempt has succeeded or failed. */
  started(): Promise<void> {
    return new Promise((resolve) => {
      this.#onError = resolve;
      this.use(async () => {}).then(resolve, resolve);
    });
  }

  /** Runs a task, in call order, once connected. Rejects without running it if that times out. */
  use<T>(task: (driver: Driver) => Promise<T>): Promise<T> {
    const driver = this.#waiters.length === 0 && this.connected();
    if (driver) {
      this.#givenAwaitedAt = undefined;
      return task(driver);
    }
    return new Promise((resolve, fail) => {
      const deadline = this.#waited + this.settings.connectTimeout;
      const start = (ready: Driver) => void (async () => task(ready))().then(resolve, fail);
      if (this.#waiters.push({ deadline, start, fail }) === 1) void this.#serveWaiters();
    });
  }

  /**
   * Replaces a connection that is unresponsive or on the wrong server. A user's client stays open.
   */
  replace(fault: Fault): void {
    const { connectTimeout, patience } = this.settings;
    const old = this.#own;
    this.#own = undefined;
    if (old && fault === 'silent') old.close();
    else if (old)
      this.#retiring.set(
        old,
        startTimer(() => this.#retire(old), connectTimeout),
      );
    if (this.#given && !this.#isClosed) this.#adopt(this.#given.copy(patience));
  }

  close(): void {
    this.#isClosed = true;
    this.#drop();
    for (const driver of this.#retiring.keys()) this.#retire(driver);
  }

  unreachable(): Error {
    const why = this.#lastError ? ` (${messageOf(this.#lastError)})` : '';
    return new Error(`no connection to Redis within ${this.settings.connectTimeout} ms${why}`);
  }

  #ready(): Driver | undefined {
    if (this.#own && this.#isObsolete(this.#own)) this.#drop();
    const { driver } = this;
    return driver?.state === 'ready' && !this.#isClosed ? driver : undefined;
  }

  #isObsolete(own: Driver): boolean {
    if (own.state === 'closed') return true;
    const given = this.#given;
    if (given?.state !== 'ready') return given?.state === 'closed';
    // A copy of a client that had yet to report its database may be on the wrong one.
    const [wanted, actual] = [given.database, own.database];
    return wanted !== undefined && actual !== undefined && wanted !== actual;
  }

  /** Polls instead of adding event listeners, so that any number of caches can share a client. */
  async #serveWaiters(): Promise<void> {
    const { origin } = this.settings;
    try {
      const dial = typeof origin === 'string' && (await (this.#dialer ??= loadDialer(origin)));
      while (this.#waiters.length > 0) {
        this.#connect(dial);
        const lookedAt = performance.now();
        await sleep(LOOK_INTERVAL);
        const driver = this.connected();
        if (driver) this.#lastError = this.#givenAwaitedAt = undefined;
        if (driver) return this.#waiters.splice(0).forEach((waiter) => waiter.start(driver));
        this.#waited += Math.min(performance.now() - lookedAt, LONGEST_LOOK);
        const late = this.#waiters.findLastIndex(({ deadline }) => deadline < this.#waited) + 1;
        for (const waiter of this.#waiters.splice(0, late)) waiter.fail(this.unreachable());
      }
    } catch (error) {
      for (const waiter of this.#waiters.splice(0)) waiter.fail(withoutArguments(error));
    }
  }

  #connect(dial: (() => Driver) | false): void {
    if (this.#isClosed) throw new Error('it has been closed');
    const given = this.#given;
    if (given?.state === 'closed') throw new Error('its Redis client has been closed');
    if (given?.state === 'unopened') given.connect().catch((error) => this.#failed(error));
    this.#giveUpIfStuck();
    const ready = this.#ready();
    if (ready && ready.database === undefined) this.#confirmDatabase(ready);
    const isDue = performance.now() - this.#dialedAt > REDIAL_INTERVAL;
    if (dial && !this.#own && isDue) this.#adopt(dial());
  }

  /**
   * No driver limits the wait for a server that accepts a connection and then says nothing. A
   * user's client and copies of it take turns, until one gets through.
   */
  #giveUpIfStuck(): void {
    if (this.connected()) return;
    const now = performance.now();
    const { patience } = this.settings;
    if (this.#own) {
      if (now - this.#dialedAt > patience) this.#drop();
    } else if (this.#given && this.#given.state !== 'unopened') {
      this.#givenAwaitedAt ??= now;
      if (now - this.#givenAwaitedAt > patience) this.replace('silent');
    }
  }

  /** Starts confirming the client's database, or throws the error from the last attempt. */
  #confirmDatabase(driver: Driver): void {
    const earlier = this.#confirming?.driver === driver ? this.#confirming : undefined;
    if (earlier?.refusal) {
      this.#confirming = undefined;
      throw earlier.refusal;
    }
    if (earlier) return;
    const question: { driver: Driver; refusal?: unknown } = (this.#confirming = { driver });
    driver.confirmDatabase().then(
      () => this.#confirming === question && (this.#confirming = undefined),
      (refusal: unknown) => (question.refusal = refusal),
    );
  }

  #adopt(driver: Driver): void {
    this.#own = driver;
    this.#dialedAt = performance.now();
    this.#givenAwaitedAt = undefined;
    let firstError: unknown;
    const failed = (error: unknown) => this.#failed((firstError ??= error));
    driver.adopt(failed);
    driver.connect().catch(failed);
  }

  #failed(error: unknown): void {
    this.#lastError = error;
    this.#onError();
  }

  #drop(): void {
    this.#own?.close();
    this.#own = undefined;
  }

  #retire(driver: Driver): void {
    this.#retiring.get(driver)!();
    this.#retiring.delete(driver);
    driver.close();
  }
}
