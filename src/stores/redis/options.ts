import { invalid, isObject, RunCacheError } from '../../errors';
import { parseAddress } from './address';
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
  prefix?: string | undefined;
  /**
   * How long near copies are still served after the last successful heartbeat to Redis, in
   * milliseconds. Default 2,000.
   */
  maxStaleness?: number | undefined;
  /**
   * How long a call waits for a connection before it fails without being sent, in milliseconds.
   * Default 1,000.
   */
  connectTimeout?: number | undefined;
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

const SPANS = ['maxStaleness', 'connectTimeout'];
const SHORTEST_SPAN = 50;
const LONGEST_SPAN = 3_600_000;

export function toSettings(options: RedisStoreOptions): Settings {
  if (!isObject(options)) throw refusal('takes an object with `client` or `url`');
  const { client, url, prefix = 'runcache', ...spans } = options;
  if ((client === undefined) === (url === undefined))
    throw refusal('takes either `client` or `url`');
  const unknown = Object.keys(spans).find((name) => !SPANS.includes(name));
  if (unknown !== undefined) throw refusal(`has no option \`${unknown}\``);
  if (typeof prefix !== 'string' || !/^\P{Surrogate}+$/u.test(prefix))
    throw invalid('prefix', 'well-formed text that is not empty', prefix);
  const maxStaleness = parseSpan('maxStaleness', spans.maxStaleness, 2000);
  const connectTimeout = parseSpan('connectTimeout', spans.connectTimeout, 1000);

  const origin = url === undefined ? checkClient(client) : parseAddress(url);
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

/** Takes a number, or its text as an environment variable gives it. */
function parseSpan(name: string, input: unknown, byDefault: number): number {
  if (input === undefined) return byDefault;
  const span = typeof input === 'string' ? Number(input) : input;
  if (typeof span === 'number' && span >= SHORTEST_SPAN && span <= LONGEST_SPAN) return span;
  throw invalid(name, `from ${SHORTEST_SPAN} to ${LONGEST_SPAN} milliseconds`, input);
}

function checkClient(client: unknown): Driver {
  const driver = driverFor(client);
  if (driver) return driver;
  throw refusal(
    'needs `client` to be a Redis or a Cluster from ioredis 5 or 6, or a client or a cluster from redis 5 or 6',
  );
}

function refusal(problem: string): RunCacheError {
  return new RunCacheError('INVALID_ARGUMENT', `RedisStore ${problem}`);
}
