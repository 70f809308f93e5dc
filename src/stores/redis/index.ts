export { RedisStore } from './redis-store';

export type { NodeRedisClient, RedisClient, RedisStoreOptions } from './options';
