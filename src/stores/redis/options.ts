import { invalid, isObject, RunCacheError } from '../../errors';
import { driverFor } from './drivers/choose';
import type { Driver } from './drivers/driver';

/** A `Redis` or `Cluster` client from ioredis 5 or 6. */
export interface RedisClient {
  /** The state of the connection, such as `'ready'`. */
  readonly status: string;
  /** Creates the second connection that the store subscribes on. */
  duplicate(): unknown;
  /** Sends one command. */
  sendCommand(...args: never[]): unknown;
}

/** A client or cluster from node-redis (the `redis` package) 5 or 6. */
export interface NodeRedisClient extends Omit<RedisClient, 'status'> {
  /** Whether it has been connected, and not closed since. */
  readonly isOpen: boolean;
}

/** Options for {@link RedisStore}. Give either `client` or `url`. */
export type RedisStoreOptions = (
  | {
      /**
       * Your own client: standalone, Cluster or, with ioredis, Sentinel. The store honours its
       * `keyPrefix` and never closes it.
       */
      client: RedisClient | NodeRedisClient;
      url?: undefined;
    }
  | {
      /** A `redis://` or `rediss://` URL. The store opens and closes its own connections. */
      url: string;
      client?: undefined;
    }
) & {
  /** Caches with the same prefix and database share their entries. Default `'runcache'`. */
  prefix?: string;
  /**
   * How long near copies are still served after the last successful heartbeat to Redis, in
   * milliseconds. Default 2,000.
   */
  maxStaleness?: number;
  /**
   * How long a call waits for a connection before it fails without being sent, in milliseconds.
   * Default 1,000.
   */
  connectTimeout?: number;
};

export interface Settings {
  origin: Driver | string;
  keyPrefix: string;
  prefix: string;
  maxStaleness: number;
  connectTimeout: number;
  /** How long a connection may be unresponsive before it is abandoned. */
  patience: number;
}

const SHORTEST_SPAN = 50;
const LONGEST_SPAN = 3_600_000;

export function toSettings(options: RedisStoreOptions): Settings {
  if (!isObject(options)) throw refusal('takes an object with `client` or `url`');
  const { client, url, prefix = 'runcache', ...spans } = options;
  const { maxStaleness = 2000, connectTimeout = 1000, ...others } = spans;
  if ((client === undefined) === (url === undefined))
    throw refusal('takes either `client` or `url`');
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) throw refusal(`has no option \`${unknown}\``);
  if (typeof prefix !== 'string' || !/^\P{Surrogate}+$/u.test(prefix))
    throw invalid('prefix', 'well-formed text that is not empty', prefix);
  for (const [name, span] of Object.entries({ maxStaleness, connectTimeout })) {
    if (typeof span !== 'number' || !(span >= SHORTEST_SPAN && span <= LONGEST_SPAN))
      throw invalid(name, `from ${SHORTEST_SPAN} to ${LONGEST_SPAN} milliseconds`, span);
  }

  const origin = url === undefined ? checkClient(client) : checkUrl(url);
  const keyPrefix = String(
    (typeof origin === 'string'
      ? new URL(origin).searchParams.get('keyPrefix')
      : origin.keyPrefix) ?? '',
  );
  if (/[{}]/.test(keyPrefix))
    throw invalid(
      'keyPrefix',
      'free of braces, which would put all entries in one slot',
      keyPrefix,
    );
  const patience = Math.max(maxStaleness, connectTimeout);
  return { origin, keyPrefix, prefix, maxStaleness, connectTimeout, patience };
}

function checkClient(client: unknown): Driver {
  const driver = driverFor(client);
  if (driver) return driver;
  throw refusal(
    'needs `client` to be a Redis or a Cluster from ioredis 5 or 6, or a client or a cluster from redis 5 or 6',
  );
}

function checkUrl(url: unknown): string {
  if (typeof url === 'string' && /^rediss?:\/\//.test(url) && URL.canParse(url)) return url;
  // The message leaves the address out, since it may hold a password.
  throw refusal('needs `url` to be a redis:// or rediss:// address');
}

function refusal(problem: string): RunCacheError {
  return new RunCacheError('INVALID_ARGUMENT', `RedisStore ${problem}`);
}
