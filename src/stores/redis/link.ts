import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../errors';
import { letIdle, send, type Call } from './call';
import { copyOf, hangUp, isCluster, loadDialer, type Client } from './clients';
import { withoutArguments } from './errors';
import type { Settings } from './options';
import { confirmDatabase, isOnItsDatabase } from './selection';

const LOOK_INTERVAL = 5;
const REDIAL_INTERVAL = 100;

interface Waiter {
  deadline: number;
  start(client: Client): void;
  fail(error: unknown): void;
}

/** The connection that carries calls: the user's client, or one of the store's own. */
export class Link {
  readonly #settings: Settings;
  readonly #given: Client | undefined;
  #dial: Promise<() => Client> | undefined;
  /** Made from the URL, or standing in for a given client that has gone astray. */
  #own: Client | undefined;
  #dialedAt = -Infinity;
  #lastError: unknown;
  #waiters: Waiter[] = [];
  #isClosed = false;

  constructor(settings: Settings) {
    this.#settings = settings;
    if (typeof settings.origin !== 'string') this.#given = settings.origin;
  }

  /** Runs a task once there is a connection, in the order of the calls, or fails without running it. */
  use<T>(task: (client: Client, deadline: number) => Promise<T>): Promise<T> {
    const deadline = performance.now() + this.#settings.connectTimeout;
    const client = this.#waiters.length === 0 && this.#connected();
    if (client) return task(client, deadline);
    return new Promise((resolve, fail) => {
      const start = (ready: Client) =>
        void (async () => task(ready, deadline))().then(resolve, fail);
      if (this.#waiters.push({ deadline, start, fail }) === 1) void this.#serveWaiters();
    });
  }

  run<T>(call: Call): Promise<T> {
    return this.use((client, deadline) => send(client, call, deadline));
  }

  /** Gives up a connection that is silent, or leads to the wrong server. A given one stays open. */
  replace(): void {
    const given = this.#given;
    this.#drop();
    if (!given || this.#isClosed) return;
    this.#adopt(
      isCluster(given)
        ? given.duplicate([], { lazyConnect: true, clusterRetryStrategy: null })
        : copyOf(given, this.#settings.patience),
    );
  }

  close(): void {
    this.#isClosed = true;
    this.#drop();
  }

  #connected(): Client | undefined {
    const client = this.#ready();
    return client && isOnItsDatabase(client) ? client : undefined;
  }

  #ready(): Client | undefined {
    if (this.#own?.status === 'end' || this.#given?.status === 'end') this.#drop();
    const client = this.#own ?? this.#given;
    return client?.status === 'ready' && !this.#isClosed ? client : undefined;
  }

  /** Looks rather than listens, so that any number of caches can share a client. */
  async #serveWaiters(): Promise<void> {
    try {
      while (this.#waiters.length > 0) {
        await this.#connect();
        await sleep(LOOK_INTERVAL);
        const client = this.#connected();
        const now = performance.now();
        const late = this.#waiters.findLastIndex(({ deadline }) => deadline < now) + 1;
        for (const waiter of this.#waiters.splice(0, late)) waiter.fail(this.#unreachable());
        if (client) return this.#waiters.splice(0).forEach((waiter) => waiter.start(client));
      }
    } catch (error) {
      for (const waiter of this.#waiters.splice(0)) waiter.fail(withoutArguments(error));
    }
  }

  async #connect(): Promise<void> {
    const { origin, patience } = this.#settings;
    const dial = typeof origin === 'string' && (await (this.#dial ??= loadDialer(origin)));
    if (this.#isClosed) throw new Error('it has been closed');
    const given = this.#given;
    if (given?.status === 'end') throw new Error('its Redis client has been closed');
    if (given?.status === 'wait')
      given.connect().catch((error: unknown) => (this.#lastError = error));
    const ready = this.#ready();
    if (ready) confirmDatabase(ready);
    const age = performance.now() - this.#dialedAt;
    if (this.#own?.status !== 'ready' && age > patience) this.#drop();
    if (dial && !this.#own && age > REDIAL_INTERVAL) this.#adopt(dial());
  }

  #adopt(client: Client): void {
    this.#own = client;
    this.#dialedAt = performance.now();
    client.on('error', (error: unknown) => (this.#lastError = error));
    client.once('ready', () => {
      this.#lastError = undefined;
      if (!isCluster(client)) letIdle(client.stream);
    });
    client.connect().catch((error: unknown) => (this.#lastError ??= error));
  }

  #drop(): void {
    if (this.#own) hangUp(this.#own);
    this.#own = undefined;
  }

  #unreachable(): Error {
    const why = this.#lastError ? ` (${messageOf(this.#lastError)})` : '';
    return new Error(`no connection to Redis within ${this.#settings.connectTimeout} ms${why}`);
  }
}
