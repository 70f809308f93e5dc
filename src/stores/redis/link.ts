import { setImmediate as nextTurn } from 'node:timers/promises';
import { Watchdog } from '../watchdog';
import { Connector } from './connector';
import type { Attempt, Call, Driver } from './drivers/driver';
import { CutOff, Unsent } from './drivers/errors';
import { slotOf } from './keys';
import type { Settings } from './options';

/**
 * After this long without a reply, the process may have been frozen and not yet have noticed that
 * its socket closed.
 */
const QUIET = 1000;

/** Fills in the parts of a call that depend on the connection. */
type Prepare = (driver: Driver) => void;

/** Sends calls to Redis. If a connection drops, a read is retried, but never a change. */
export class Link {
  readonly isCluster: boolean;
  readonly connector: Connector;
  /** Whether one script may use keys from different slots. `false` until a probe confirms it. */
  isOneServer = false;
  readonly #watchdog: Watchdog;
  #answeredAt = Date.now();
  /** Connection checks in progress, by server address in a cluster. */
  readonly #checks = new Map<string | undefined, Promise<unknown>>();

  constructor(private readonly settings: Settings) {
    this.isCluster = typeof settings.origin !== 'string' && settings.origin.isCluster;
    this.connector = new Connector(settings);
    this.#watchdog = new Watchdog(() => settings.connectTimeout, 'awaited');
  }

  run<T>(call: Call, prepare?: Prepare): Promise<T> {
    const quiet = call.isRepeatable ? 0 : Date.now() - this.#answeredAt;
    if (call.isRepeatable || (this.#checks.size === 0 && quiet < QUIET))
      return this.#send(call, prepare, 'first');
    const key = call.keys[0]!;
    const server = this.ownerOf(key);
    const check =
      this.#checks.get(server) ??
      this.#check(key, quiet).finally(() => this.#checks.delete(server));
    this.#checks.set(server, check);
    return check.then(() => this.#send(call, prepare, 'first'));
  }

  /** The master that holds a key, in a cluster. */
  ownerOf(key: string): string | undefined {
    return this.isCluster ? this.connector.driver!.ownerOf(slotOf(key)) : undefined;
  }

  /** Checks the connection before a change, which could not be resent if the socket were dead. */
  #check(key: string, quiet: number): Promise<unknown> {
    // After a short gap, one event-loop turn is enough to notice a closed socket. A longer gap
    // means the process was frozen, since heartbeats would have filled it, so probe the server.
    if (quiet < this.settings.maxStaleness) return nextTurn();
    const answered = this.run({ run: 'EXISTS', keys: [key], args: [], isRepeatable: true });
    return this.#watchdog.watch(answered, () => this.connector.unreachable());
  }

  #send<T>(call: Call, prepare: Prepare | undefined, attempt: Attempt): Promise<T> {
    return this.connector.use((driver) => {
      prepare?.(driver);
      const deadline = performance.now() + this.settings.connectTimeout;
      return driver.send<T>(call, deadline).then(
        (reply) => ((this.#answeredAt = Date.now()), reply),
        async (error: unknown) => {
          // Retry a call that is past its deadline only if we are connected, in which case it was
          // this process that stalled.
          const isInTime = performance.now() < deadline || !!this.connector.connected();
          const isSafe =
            error instanceof Unsent
              ? isInTime && !this.isCluster
              : error instanceof CutOff && call.isRepeatable;
          if (!isSafe || attempt === 'retry') throw error;
          // Wait a turn for the client to notice that its socket has closed.
          await nextTurn();
          return this.#send(call, prepare, 'retry');
        },
      );
    });
  }
}
