// The connections that the store opens itself. None reconnects or queues: a lost one is replaced.
import type { Cluster, Command, Redis, RedisOptions } from 'ioredis';
import { ignore } from '../../awaitable';
import { RunCacheError } from '../../errors';

export type Client = Redis | Cluster;

const SINGLE_USE = {
  lazyConnect: true,
  retryStrategy: null,
  sentinelRetryStrategy: null,
  reconnectOnError: null,
  enableOfflineQueue: false,
  enableAutoPipelining: false,
  disconnectTimeout: 0,
} as unknown as RedisOptions;

export function isCluster(client: Client): client is Cluster {
  return client.isCluster;
}

const commandClasses = new WeakMap<Client, typeof Command>();

/** The class from the client's own copy of ioredis, taken from a command that is built but not sent. */
export function commandClassOf(client: Client): typeof Command {
  let found = commandClasses.get(client);
  if (!found) {
    const sendCommand = (command: Command) => (found = command.constructor as typeof Command);
    void (client.ping as () => unknown).call({ options: {}, sendCommand });
    commandClasses.set(client, found!);
  }
  return found!;
}

/** The database that a connected client is on, which `select` may have changed. */
export function databaseOf(client: Client): number {
  return isCluster(client) ? 0 : (client.condition?.select ?? 0);
}

export async function loadDialer(url: string): Promise<() => Redis> {
  const loaded = await import('ioredis').catch((cause: unknown) => {
    const message = 'RedisStore could not load ioredis. Install it with `npm install ioredis`.';
    throw new RunCacheError('UNSUPPORTED', message, { cause });
  });
  // ioredis would keep this option as text, in which 'false' is true.
  const enableReadyCheck = new URL(url).searchParams.get('enableReadyCheck') !== 'false';
  return () => {
    const client = new loaded.default(url, SINGLE_USE);
    client.options.enableReadyCheck = enableReadyCheck;
    return client;
  };
}

export function copyOf(client: Redis, patience: number): Redis {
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

export function hangUp(client: Client): void {
  client.disconnect();
  // A silent peer would never answer a polite goodbye.
  if (!isCluster(client)) (client.stream as Redis['stream'] | undefined)?.destroy();
}
