import { randomUUID } from 'node:crypto';
import { after, before } from 'node:test';
import { Redis as Redis5 } from 'ioredis';
import { Redis as Redis6 } from 'ioredis-6';
import * as redis5 from 'redis';
import * as redis6 from 'redis-6';
import { createCache } from 'runcache-ts';
import { RedisStore } from 'runcache-ts/redis';
import { startCluster, startProxy, startSentinel, startSingle } from './servers.mjs';

export const VERSIONS = { 'ioredis 5': Redis5, 'ioredis 6': Redis6 };
export const NODE_REDIS = { 'node-redis 5': redis5, 'node-redis 6': redis6 };
export const DRIVERS = { ...VERSIONS, ...NODE_REDIS };
/** The store takes a Sentinel client only from ioredis. */
export const driversFor = (topology) => (topology === 'sentinel' ? VERSIONS : DRIVERS);
export const TOPOLOGIES = { single: startSingle, sentinel: startSentinel, cluster: startCluster };

/** Enough keys that each master of a cluster has some. */
export const KEYS = [...'abcdefghijkl'];

export const newPrefix = () => randomUUID().slice(0, 8);

/** A deployment for the enclosing suite, filled in before its first test. */
export function deployed(start, options) {
  const redis = {};
  before(async () => void Object.assign(redis, await start(options)));
  after(() => redis.stop?.());
  return redis;
}

export async function proxyTo(t, redis) {
  const proxy = await startProxy(redis.port);
  t.after(() => proxy.stop());
  return proxy;
}

/** A client that reaches each server through a proxy. */
export async function proxiedClient(t, redis, Redis) {
  const proxies = await Promise.all(redis.ports.map((port) => proxyTo(t, { port })));
  const natMap = (address) => {
    const proxy = proxies[redis.ports.indexOf(Number(address.split(':')[1]))];
    return proxy ? { host: '127.0.0.1', port: proxy.port } : null;
  };
  const client = redis.connect(Redis, { port: proxies[0].port, natMap });
  t.after(() => client.disconnect());
  return { client, proxies };
}

/** A connected cache that lasts as long as the test. */
export async function cacheOn(t, options, config) {
  const cache = createCache({
    logger: { error() {}, warn() {} },
    store: new RedisStore(options),
    ...config,
  });
  t.after(() => cache.shutdown());
  await cache.configure({ store: new RedisStore(options) });
  return cache;
}

/** A bare backend, with what its feed has been told. */
export function backendOn(t, options, Store = RedisStore) {
  const told = { notices: [], errors: [], resets: 0, until: 0 };
  const backend = new Store(options).open({
    notice: (text) => told.notices.push(text),
    vouch: (until) => (told.until = until),
    reset: () => (told.resets++, (told.until = 0)),
    error: (error) => told.errors.push(error),
  });
  t.after(() => backend.close());
  return Object.assign(backend, { told });
}

export const put = (terms) => ({
  type: 'put',
  head: 'head',
  body: 'body',
  version: 'v1',
  createdAt: 1,
  freshFor: Infinity,
  keepFor: Infinity,
  isLinked: false,
  notice: 'put',
  ...terms,
});

export const onMasters = (redis, ...command) =>
  Promise.all(redis.masters().map((master) => master.call(...command)));
