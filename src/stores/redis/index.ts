export { RedisStore } from './redis-store';

export type { RedisClient, RedisStoreOptions } from './options';
