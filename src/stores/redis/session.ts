import type { Cluster, Redis } from 'ioredis';
import { ignore } from '../../awaitable';
import type { Feed } from '../backend';
import { databaseOf, isCluster, type Client } from './clients';
import { Echoes } from './echoes';
import { withoutArguments } from './errors';
import type { Keys } from './keys';
import type { Link } from './link';
import { mastersOf } from './masters';
import type { Settings } from './options';
import { Subscription } from './subscription';

export interface Parts {
  link: Link;
  keys: Keys;
  settings: Settings;
  feed: Feed;
}

/** One unbroken spell of hearing every master. Any doubt of that ends it for good. */
export class Session {
  /** Resolves when it ends. */
  readonly ended: Promise<void>;
  readonly #parts: Parts;
  readonly #subscriptions: Subscription[] = [];
  #onEnd = ignore;
  #failure: { error: unknown } | undefined;
  #isCluster = false;
  #database = 0;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.ended = new Promise((resolve) => (this.#onEnd = resolve));
  }

  async open(): Promise<void> {
    const { link, keys, settings, feed } = this.#parts;
    const client = await link.use(async (connected) => connected);
    if (isCluster(client)) await refreshSlots(client);
    this.throwIfEnded();
    this.#isCluster = isCluster(client);
    this.#database = databaseOf(client);
    const masters = mastersOf(client, keys);
    const echoes = new Echoes(masters.length);
    await Promise.all(
      masters.map(async ({ address, key }, route) => {
        const subscription = new Subscription(nodeAt(client, address), key, settings);
        this.#subscriptions.push(subscription);
        const hear = (message: string) => {
          if (!this.#failure && echoes.isFirst(message, route))
            feed.notice(message.slice(1), message.startsWith('1'));
        };
        await subscription.open(keys.channel(this.#database), hear, (error) => this.end(error));
      }),
    );
  }

  async ping(): Promise<void> {
    await Promise.all(this.#subscriptions.map((subscription) => subscription.ping()));
  }

  /** Resolves once every earlier notice has been heard: `false` if data may have gone without one. */
  async heartbeat(): Promise<boolean> {
    const { link } = this.#parts;
    const all = this.#subscriptions;
    const [, checks] = await Promise.all([
      this.ping(),
      Promise.all(all.map((subscription) => subscription.check(link, all.length, this.#isCluster))),
      link.use(async (client) => {
        if (databaseOf(client) !== this.#database)
          throw new Error('its Redis client has selected another database');
      }),
    ]);
    return checks.every(Boolean);
  }

  throwIfEnded(): void {
    if (this.#failure) throw this.#failure.error;
  }

  /** Returns the first reason that it was given. */
  end(error: unknown): unknown {
    if (this.#failure) return this.#failure.error;
    this.#failure = { error: withoutArguments(error) };
    for (const subscription of this.#subscriptions) subscription.close();
    this.#onEnd();
    return error;
  }
}

function refreshSlots(cluster: Cluster): Promise<void> {
  return new Promise((resolve, reject) =>
    cluster.refreshSlotsCache((error) => (error ? reject(error) : resolve())),
  );
}

function nodeAt(client: Client, address?: string): Redis {
  if (!isCluster(client)) return client;
  const node = client.nodes().find(({ options }) => `${options.host}:${options.port}` === address);
  if (!node) throw new Error(`the Redis master at ${address} cannot be reached`);
  return node;
}
