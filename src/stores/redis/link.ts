import { setImmediate as nextTurn } from 'node:timers/promises';
import { Watchdog } from '../watchdog';
import { Connector } from './connector';
import type { Call, Driver } from './drivers/driver';
import { CutOff, Unsent } from './drivers/errors';
import type { Settings } from './options';

/** After this long with no answer, the process may have been frozen with news of the socket unread. */
const QUIET = 1000;
const PING: Call = { run: 'PING', keys: [], args: [], isRepeatable: true };

/** Carries calls to Redis. A read survives the loss of its connection; a change is sent at most once. */
export class Link {
  readonly isCluster: boolean;
  readonly connector: Connector;
  /** One script may have keys of any slots. It is `false` until Redis has shown so. */
  isOneServer = false;
  readonly #settings: Settings;
  readonly #watchdog: Watchdog;
  #answeredAt = Date.now();
  #checking: Promise<unknown> | undefined;

  constructor(settings: Settings) {
    this.#settings = settings;
    this.isCluster = typeof settings.origin !== 'string' && settings.origin.isCluster;
    this.connector = new Connector(settings);
    this.#watchdog = new Watchdog(() => settings.connectTimeout, true);
  }

  run<T>(
    call: Call | ((driver: Driver) => Call),
    isRepeatable = (call as Call).isRepeatable,
  ): Promise<T> {
    const quiet = isRepeatable ? 0 : Date.now() - this.#answeredAt;
    if (isRepeatable || (!this.#checking && quiet < QUIET)) return this.#send(call, true);
    this.#checking ??= this.#check(quiet).finally(() => (this.#checking = undefined));
    return this.#checking.then(() => this.#send(call, true));
  }

  /** A change that is written to a dead socket cannot be sent again, so this makes sure of it first. */
  #check(quiet: number): Promise<unknown> {
    // Heartbeats leave no gap this long in a process that is running.
    if (quiet < this.#settings.maxStaleness) return nextTurn();
    return this.#watchdog.watch(this.run(PING), () => this.connector.unreachable());
  }

  #send<T>(what: Call | ((driver: Driver) => Call), mayRetry: boolean): Promise<T> {
    return this.connector.use((driver) => {
      const call = typeof what === 'function' ? what(driver) : what;
      const deadline = performance.now() + this.#settings.connectTimeout;
      return driver.send<T>(call, deadline).then(
        (reply) => ((this.#answeredAt = Date.now()), reply),
        async (error: unknown) => {
          // One that has waited out its time for a server goes again only if it was this process that stalled.
          const isInTime = performance.now() < deadline || !!this.connector.connected();
          const isSafe =
            error instanceof Unsent
              ? isInTime && !this.isCluster
              : error instanceof CutOff && call.isRepeatable;
          if (!isSafe || !mayRetry) throw error;
          // The client learns that its socket has gone only now.
          await nextTurn();
          return this.#send(what, false);
        },
      );
    });
  }
}
