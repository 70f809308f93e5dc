import { isObject, RunCacheError } from '../../../errors';
import type { Driver } from './driver';
import { IoredisDriver } from './ioredis';
import type { Client } from './ioredis-send';
import { NodeRedisDriver } from './node-redis';
import type { Cluster, CreateClient, Single } from './node-redis-types';

/** The driver for a user's client, or `undefined` if the client is not supported. */
export function driverFor(client: unknown): Driver | undefined {
  if (!isObject(client) || !('sendCommand' in client && 'duplicate' in client)) return undefined;
  if ('status' in client)
    return isIoredis5(client) ? new IoredisDriver(client as Client) : undefined;
  // Rejects node-redis 4, which has no type mapping, and Sentinel clients and pools, which have no
  // single connection to copy.
  const isUsable =
    'withTypeMapping' in client && ('isPubSubActive' in client || 'nodeClient' in client);
  return isUsable ? new NodeRedisDriver(client as unknown as Single | Cluster) : undefined;
}

/** Loads whichever driver is installed, and returns a function that makes a client. */
export async function loadDialer(url: string): Promise<() => Driver> {
  const causes: unknown[] = [];
  let ioredis: typeof import('ioredis') | undefined;
  let loaded: unknown;
  // A bundler lets a package be missing only if its import is in a `try`.
  try {
    ioredis = await import('ioredis');
  } catch (cause) {
    causes.push(cause);
  }
  if (ioredis && isIoredis5(ioredis.default.prototype))
    return () => IoredisDriver.dial(ioredis.default, url);

  try {
    loaded = await import('redis');
  } catch (cause) {
    causes.push(cause);
  }
  const nodeRedis = (loaded as { default?: object } | undefined)?.default ?? loaded;
  // Version 4 has no Sentinel client.
  if (isObject(nodeRedis) && 'createSentinel' in nodeRedis && 'createClient' in nodeRedis)
    return () => NodeRedisDriver.dial(nodeRedis.createClient as CreateClient, url);

  const message =
    'RedisStore could not load ioredis or redis, version 5 or later. Install one, as with `npm install ioredis`.';
  throw new RunCacheError('UNSUPPORTED', message, { cause: causes[0] });
}

/** Detects ioredis 5 or later by a Redis 7 command, which version 4 lacks. */
function isIoredis5(client: object): boolean {
  return 'sintercard' in client;
}
