import { setImmediate as nextTurn } from 'node:timers/promises';
import { Watchdog } from '../watchdog';
import { Connector } from './connector';
import type { Call, Driver } from './drivers/driver';
import { CutOff, Unsent } from './drivers/errors';
import type { Settings } from './options';
import { slotOf } from './slots';

/** After this long with no answer, the process may have been frozen with news of the socket unread. */
const QUIET = 1000;

/** Completes a call once its connection is known. */
type Prepare = (driver: Driver) => void;

/** Carries calls to Redis. A read survives the loss of its connection; a change is sent at most once. */
export class Link {
  readonly isCluster: boolean;
  readonly connector: Connector;
  /** One script may have keys of any slots. It is `false` until Redis has shown so. */
  isOneServer = false;
  readonly #settings: Settings;
  readonly #watchdog: Watchdog;
  #answeredAt = Date.now();
  /** By the address of the server, in a cluster. */
  readonly #checks = new Map<string | undefined, Promise<unknown>>();

  constructor(settings: Settings) {
    this.#settings = settings;
    this.isCluster = typeof settings.origin !== 'string' && settings.origin.isCluster;
    this.connector = new Connector(settings);
    this.#watchdog = new Watchdog(() => settings.connectTimeout, true);
  }

  run<T>(call: Call, prepare?: Prepare): Promise<T> {
    const quiet = call.isRepeatable ? 0 : Date.now() - this.#answeredAt;
    if (call.isRepeatable || (this.#checks.size === 0 && quiet < QUIET))
      return this.#send(call, prepare, true);
    const key = call.keys[0]!;
    const server = this.ownerOf(key);
    if (!this.#checks.has(server))
      this.#checks.set(
        server,
        this.#check(key, quiet).finally(() => this.#checks.delete(server)),
      );
    return this.#checks.get(server)!.then(() => this.#send(call, prepare, true));
  }

  /** The master that holds a key, in a cluster. */
  ownerOf(key: string): string | undefined {
    return this.isCluster ? this.connector.driver!.ownerOf(slotOf(key)) : undefined;
  }

  /** A change that is written to a dead socket cannot be sent again, so this makes sure of it first. */
  #check(key: string, quiet: number): Promise<unknown> {
    // Heartbeats leave no gap this long in a process that is running.
    if (quiet < this.#settings.maxStaleness) return nextTurn();
    const answered = this.run({ run: 'EXISTS', keys: [key], args: [], isRepeatable: true });
    return this.#watchdog.watch(answered, () => this.connector.unreachable());
  }

  #send<T>(call: Call, prepare: Prepare | undefined, mayRetry: boolean): Promise<T> {
    return this.connector.use((driver) => {
      prepare?.(driver);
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
          return this.#send(call, prepare, false);
        },
      );
    });
  }
}
