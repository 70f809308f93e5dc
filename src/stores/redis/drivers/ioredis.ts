import type { Cluster, Redis, RedisOptions } from 'ioredis';
import { messageOf } from '../../../errors';
import { ignore } from '../../../util/promises';
import type { Call, Driver, Subscriber } from './driver';
import { letIdle, send, type Client } from './ioredis-send';

const SINGLE_USE = {
  lazyConnect: true,
  retryStrategy: null,
  sentinelRetryStrategy: null,
  reconnectOnError: null,
  enableOfflineQueue: false,
  enableAutoPipelining: false,
  disconnectTimeout: 0,
} as unknown as RedisOptions;

const STATES: Partial<Record<string, Driver['state']>> = {
  wait: 'unopened',
  ready: 'ready',
  end: 'closed',
};

export class IoredisDriver implements Driver {
  readonly isCluster: boolean;
  /**
   * If its `SELECT` is refused, ioredis still becomes ready, on database 0. So we send our own
   * `SELECT`, and record here the connection on which it succeeded.
   */
  #confirmed: { stream: unknown; database: number } | undefined;

  constructor(private readonly client: Client) {
    this.isCluster = client.isCluster;
  }

  static dial(Class: typeof Redis, url: string): Driver {
    const client = new Class(url, SINGLE_USE);
    // ioredis would keep this URL option as a string, and 'false' is truthy.
    client.options.enableReadyCheck = new URL(url).searchParams.get('enableReadyCheck') !== 'false';
    return new IoredisDriver(client);
  }

  get keyPrefix(): string {
    return String(this.client.options.keyPrefix ?? '');
  }

  get state(): Driver['state'] {
    return STATES[this.client.status] ?? 'connecting';
  }

  get database(): number | undefined {
    const database = databaseOf(this.client);
    const isConfirmed =
      this.#confirmed?.database === database && this.#confirmed.stream === this.#single.stream;
    return database === 0 || isConfirmed ? database : undefined;
  }

  async confirmDatabase(): Promise<void> {
    const asked = { stream: this.#single.stream, database: databaseOf(this.client) };
    await this.client.select(asked.database).catch((error) => {
      throw new Error(`could not select Redis database ${asked.database} (${messageOf(error)})`);
    });
    this.#confirmed = asked;
  }

  connect(): Promise<unknown> {
    return this.client.connect();
  }

  send<T>(call: Call, deadline: number): Promise<T> {
    return send(this.client, call, deadline, 'first');
  }

  ownerOf(slot: number): string | undefined {
    return this.#cluster.slots[slot]?.[0];
  }

  refreshSlots(): Promise<void> {
    return new Promise((resolve, reject) =>
      this.#cluster.refreshSlotsCache((error) => (error ? reject(error) : resolve())),
    );
  }

  copy(patience: number): Driver {
    return new IoredisDriver(
      this.isCluster
        ? this.#cluster.duplicate([], { lazyConnect: true, clusterRetryStrategy: null })
        : copyOf(this.#single, patience),
    );
  }

  async subscriber(address: string | undefined, patience: number): Promise<Subscriber> {
    const isThere = ({ options }: Redis) => `${options.host}:${options.port}` === address;
    const node = this.isCluster ? this.#cluster.nodes().find(isThere) : this.#single;
    if (!node) throw new Error(`the Redis master at ${address} cannot be reached`);
    const client = copyOf(node, patience);
    return {
      async subscribe(channels, hear, fail) {
        client.on('message', hear).on('error', fail);
        client.on('close', () => fail(new Error('the subscription to Redis was cut')));
        await client.connect();
        await client.subscribe(...channels);
        client.stream.unref();
      },
      ping: () => client.ping(),
      close: () => hangUp(client),
    };
  }

  adopt(onError: (error: unknown) => void): void {
    this.client.on('error', onError);
    if (!this.isCluster) this.client.once('ready', () => letIdle(this.#single.stream));
  }

  close(): void {
    hangUp(this.client);
  }

  get #single(): Redis {
    return this.client as Redis;
  }

  get #cluster(): Cluster {
    return this.client as Cluster;
  }
}

/** The database that a connected client is on, which `select` may have changed. */
function databaseOf(client: Client): number {
  return client.isCluster ? 0 : ((client as Redis).condition?.select ?? 0);
}

function copyOf(client: Redis, patience: number): Redis {
  return client
    .duplicate({
      ...SINGLE_USE,
      db: databaseOf(client),
      // A primary that Sentinel has replaced goes on answering for some seconds.
      failoverDetector: true,
      sentinelCommandTimeout: client.options.sentinelCommandTimeout ?? patience / 2,
    })
    .on('error', ignore);
}

function hangUp(client: Client): void {
  client.disconnect();
  // Destroy the socket, since an unresponsive server would never complete a graceful close.
  if (!client.isCluster) (client as Partial<Redis>).stream?.destroy();
}
