import { ignore } from '../../../awaitable';
import { messageOf, RunCacheError, StoreError } from '../../../errors';
import { startTimer } from '../../../time/timer';
import { Watchdog } from '../../watchdog';
import { Session, type Setup } from './session';
import { Astray } from './subscription';

const BEATS_PER_BOUND = 4;
const FIRST_RETRY = 25;
const LONGEST_RETRY = 500;

/** Keeps a session going, and tells the feed how long near copies can be trusted. */
export class Listener {
  readonly #setup: Setup;
  #session: Session | undefined;
  #isLive = false;
  /** Those who wait for a session to go live. */
  readonly #waiters = new Set<() => void>();
  #failures = 0;
  #lastError: unknown;
  #stopTimer = ignore;
  #isClosed = false;

  constructor(setup: Setup) {
    this.#setup = setup;
    this.#start();
  }

  async catchUp(): Promise<void> {
    const { connectTimeout, patience } = this.#setup.settings;
    let wake = ignore;
    const heard = async () => {
      if (!this.#isLive) await new Promise<void>((resolve) => this.#waiters.add((wake = resolve)));
      await this.#session!.ping();
    };
    const limit = this.#isLive ? patience : connectTimeout;
    const failure = () =>
      (this.#lastError as Error | undefined) ?? new Error('Redis did not answer');
    try {
      await new Watchdog(() => limit, true).watch(heard(), failure);
    } catch (error) {
      // Once closed, nobody is left to hear anything.
      if (!this.#isClosed) throw error;
    } finally {
      this.#waiters.delete(wake);
    }
  }

  /** Returns the epoch keys that it has kept alive. */
  close(): string[] {
    const epochKeys = this.#isLive && !this.#isClosed ? this.#session!.epochKeys : [];
    this.#isClosed = true;
    this.#stopTimer();
    this.#session?.end(new Error('it has been closed'));
    for (const wake of this.#waiters) wake();
    return epochKeys;
  }

  #start(): void {
    const session = (this.#session = new Session(this.#setup));
    void session.ended.then(() => this.#recover(session.end(undefined)));
    session.open().then(
      () => this.#beat(session),
      (error) => session.end(error),
    );
  }

  async #beat(session: Session): Promise<void> {
    const { feed, settings } = this.#setup;
    const sentAt = Date.now();
    let isIntact: boolean;
    try {
      isIntact = await session.heartbeat();
      session.throwIfEnded();
    } catch (error) {
      return void session.end(error);
    }
    // Copies that were made while nothing listened may have missed their notices.
    if (!this.#isLive || !isIntact) feed.reset();
    // A listener may have shut the cache down.
    if (this.#isClosed) return;
    this.#isLive = true;
    this.#failures = 0;
    this.#lastError = undefined;
    feed.vouch(sentAt + settings.maxStaleness);
    for (const wake of this.#waiters) wake();
    const pause = settings.maxStaleness / BEATS_PER_BOUND;
    this.#stopTimer = startTimer(() => void this.#beat(session), pause);
  }

  #recover(error: unknown): void {
    const { feed, link } = this.#setup;
    const wasLive = this.#isLive;
    this.#isLive = false;
    this.#lastError = error;
    this.#stopTimer();
    if (this.#isClosed) return;
    // Only a new subscription that works shows the fault to lie with the other connection.
    if (error instanceof Astray && !wasLive) link.connector.replace(error.isSilent);
    // Spread out, so that a fleet does not come back all at once.
    const pause = Math.min(FIRST_RETRY * 2 ** this.#failures, LONGEST_RETRY);
    this.#stopTimer = startTimer(() => this.#start(), (pause * (1 + Math.random())) / 2);
    if (wasLive) feed.reset();
    if (this.#failures++ > 0) return;
    feed.error(error instanceof RunCacheError ? error : new StoreError(messageOf(error)));
  }
}
