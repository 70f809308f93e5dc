import { messageOf, RunCacheError, StoreError } from '../../../errors';
import { startTimer } from '../../../platform/timer';
import { ignore } from '../../../util/promises';
import { Watchdog } from '../../watchdog';
import { Session, type Setup } from './session';
import { Astray } from './subscription';

const BEATS_PER_BOUND = 4;
const FIRST_RETRY = 25;
const LONGEST_RETRY = 500;

/** Keeps a subscription session running, and sets the near cache's heartbeat deadline. */
export class Listener {
  #session: Session | undefined;
  #isLive = false;
  /** Callers waiting for a session to go live. */
  readonly #waiters = new Set<() => void>();
  #failures = 0;
  #lastError: unknown;
  #stopTimer = ignore;
  #isClosed = false;

  constructor(private readonly setup: Setup) {
    this.#start();
  }

  async catchUp(): Promise<void> {
    const { connectTimeout, patience } = this.setup.settings;
    let wake = ignore;
    const heard = async () => {
      if (!this.#isLive) await new Promise<void>((resolve) => this.#waiters.add((wake = resolve)));
      await this.#session!.ping();
    };
    const limit = this.#isLive ? patience : connectTimeout;
    const failure = () =>
      (this.#lastError as Error | undefined) ?? new Error('Redis did not answer');
    try {
      await new Watchdog(() => limit, 'awaited').watch(heard(), failure);
    } catch (error) {
      // After close, no messages are needed, so the failure does not matter.
      if (!this.#isClosed) throw error;
    } finally {
      this.#waiters.delete(wake);
    }
  }

  /** Stops listening, and returns the epoch keys that its heartbeats were renewing. */
  close(): string[] {
    const epochKeys = this.#isLive && !this.#isClosed ? this.#session!.epochKeys : [];
    this.#isClosed = true;
    this.#stopTimer();
    this.#session?.end(new Error('it has been closed'));
    for (const wake of this.#waiters) wake();
    return epochKeys;
  }

  #start(): void {
    const session = (this.#session = new Session(this.setup));
    void session.ended.then(() => this.#recover(session.end(undefined)));
    session.open().then(
      () => this.#beat(session),
      (error) => session.end(error),
    );
  }

  async #beat(session: Session): Promise<void> {
    const { feed, settings } = this.setup;
    const sentAt = Date.now();
    let isIntact: boolean;
    try {
      isIntact = await session.heartbeat();
      session.throwIfEnded();
    } catch (error) {
      return void session.end(error);
    }
    // Near copies made while we were not subscribed may have missed their invalidation messages.
    if (!this.#isLive || !isIntact) feed.reset();
    // An event listener run by `reset` may have shut the cache down.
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
    const { feed, link } = this.setup;
    const wasLive = this.#isLive;
    this.#isLive = false;
    this.#lastError = error;
    this.#stopTimer();
    if (this.#isClosed) return;
    // Replace the command connection only if a fresh subscription saw the fault too. Otherwise the
    // old subscription may have been the one at fault.
    if (error instanceof Astray && !wasLive) link.connector.replace(error.fault);
    // Back off with jitter, so that a fleet does not reconnect all at once.
    const pause = Math.min(FIRST_RETRY * 2 ** this.#failures, LONGEST_RETRY);
    this.#stopTimer = startTimer(() => this.#start(), (pause * (1 + Math.random())) / 2);
    if (wasLive) feed.reset();
    if (this.#failures++ > 0) return;
    feed.error(error instanceof RunCacheError ? error : new StoreError(messageOf(error)));
  }
}
