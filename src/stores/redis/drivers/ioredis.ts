import type { Cluster, ClusterNode, Redis, RedisOptions } from 'ioredis';
import { messageOf } from '../../../errors';
import { ignore } from '../../../util/promises';
import type { Call, Driver, Subscriber } from './driver';
import { letIdle, send, type Client } from './ioredis-send';
import { serverNameOf } from './tls';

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

/** What ioredis keeps but does not declare as public. */
interface Internals {
  manuallyClosing?: boolean;
  /** The state of the last connection that was ready, which the next one will restore. */
  prevCondition?: { select: number } | null;
  startupNodes: ClusterNode[];
}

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
    const { options } = client;
    // ioredis keeps a URL's parameters as text: 'false' is truthy, and Node throws on the others.
    options.enableReadyCheck = new URL(url).searchParams.get('enableReadyCheck') !== 'false';
    options.connectTimeout = Math.max(Number(options.connectTimeout) || 0, 0);
    options.family = Number(options.family) || 0;
    options.tls = tlsOf(options);
    return new IoredisDriver(client);
  }

  get keyPrefix(): string {
    return String(this.client.options.keyPrefix ?? '');
  }

  get state(): Driver['state'] {
    const { status } = this.client;
    // Version 5 never reaches 'end' if it is closed between two attempts to connect.
    const isBetweenAttempts = status === 'reconnecting' || status === 'disconnecting';
    if (isBetweenAttempts && internalsOf(this.client).manuallyClosing) return 'closed';
    return STATES[status] ?? 'connecting';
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

  /** ioredis gives each node its `slotsRefreshTimeout`, so this needs no deadline. */
  refreshSlots(): Promise<boolean> {
    return new Promise((resolve, reject) =>
      this.#cluster.refreshSlotsCache((error) => (error ? reject(error) : resolve(true))),
    );
  }

  copy(patience: number): Driver {
    if (!this.isCluster) return new IoredisDriver(copyOf(this.#single, patience));
    // The nodes that the client started from may all be gone by now.
    const known = this.#cluster.nodes().map(({ options: { host, port } }) => ({ host, port }));
    const nodes = [...internalsOf(this.client).startupNodes, ...known];
    return new IoredisDriver(
      this.#cluster.duplicate(nodes, { lazyConnect: true, clusterRetryStrategy: null }),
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

function internalsOf(client: Client): Internals {
  return client as unknown as Internals;
}

/** The database that a client is on, or will return to. `select` may have changed it. */
function databaseOf(client: Client): number {
  if (client.isCluster) return 0;
  const { status, condition, options } = client as Redis;
  const current = status === 'ready' ? condition : (internalsOf(client).prevCondition ?? condition);
  return current?.select ?? options.db ?? 0;
}

function tlsOf({ tls, host, path, sentinels }: RedisOptions): RedisOptions['tls'] {
  // With Sentinel or a socket path, `host` is only a default.
  if (!tls || path || sentinels) return tls;
  return { ...serverNameOf(host), ...(typeof tls === 'object' && tls) };
}

function copyOf(client: Redis, patience: number): Redis {
  return client
    .duplicate({
      ...SINGLE_USE,
      db: databaseOf(client),
      tls: tlsOf(client.options),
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
