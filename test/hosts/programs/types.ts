// A user's program. Each expected error shows that a declaration has not decayed to `any`.
import { createCache, RunCache } from 'runcache-ts';
import { compression } from 'runcache-ts/middleware';
import { useCache } from 'runcache-ts/react';
import { RedisStore } from 'runcache-ts/redis';
import { SqliteStore } from 'runcache-ts/sqlite';
import { storeContract } from 'runcache-ts/testing';

const cache = createCache({ store: new RedisStore({ url: 'redis://127.0.0.1' }) });
cache.use(compression());
storeContract({ createStore: () => new SqliteStore({ path: 'cache.db' }) });

export const loaded: Promise<{ life: number }> = cache.getOrSet({
  key: 'token',
  sourceFn: async () => ({ life: 60 }),
  ttl: (token) => token.life,
});
export const count: Promise<number | undefined> = createCache<number>().get('count');
export const useName = (): string | undefined => useCache('name', { sourceFn: () => 'Ada' }).data;

// @ts-expect-error There is no key.
void RunCache.set({ value: 1 });
// @ts-expect-error The cache holds numbers.
void createCache<number>().set({ key: 'count', value: 'one' });
// @ts-expect-error The source gives a string.
export const useAge = (): number | undefined => useCache('name', { sourceFn: () => 'Ada' }).data;
