// Under `exactOptionalPropertyTypes`, every option still takes a value that may be `undefined`.
import type * as core from 'runcache-ts';
import { createCache, type Logger } from 'runcache-ts';
import type { FirebaseStoreOptions } from 'runcache-ts/firebase';
import type { KeyvStoreOptions } from 'runcache-ts/keyv';
import type * as middleware from 'runcache-ts/middleware';
import type { CacheProviderProps, UseCacheOptions } from 'runcache-ts/react';
import type { RedisStoreOptions } from 'runcache-ts/redis';
import type { SqliteStoreOptions } from 'runcache-ts/sqlite';
import type { StoreFixture } from 'runcache-ts/testing';
import { typeOf } from '../type-of';

/** The optional members of `T` that refuse `undefined`. */
type Refusing<T> = T extends unknown
  ? {
      [K in keyof T]-?: object extends Pick<T, K>
        ? Record<K, undefined> extends Pick<T, K>
          ? never
          : K
        : never;
    }[keyof T]
  : never;

type Options =
  | core.CacheConfig
  | core.WithValueOptions<core.SetOptions>
  | core.GetOrSetOptions
  | core.GetOrSetManyOptions
  | core.WrapOptions<[]>
  | core.FindKeysQuery
  | core.InvalidateOptions
  | core.ListenOptions
  | core.ListenerFilter
  | core.ModifyOptions
  | core.RefetchOptions
  | core.UseOptions
  | core.SyncTabsOptions
  | core.StorageAdapterConfig
  | core.FilesystemAdapterConfig
  | FirebaseStoreOptions
  | KeyvStoreOptions
  | RedisStoreOptions
  | SqliteStoreOptions
  | StoreFixture
  | middleware.CompressionOptions
  | middleware.EncryptionOptions
  | middleware.LoggingOptions
  | middleware.MetricsOptions
  | middleware.TracingOptions
  | middleware.ValidationOptions
  | UseCacheOptions
  | CacheProviderProps;

declare const refusing: Refusing<Options>[];
typeOf(refusing).is<never[]>(true);

export async function fromOutside(ttl?: string, tags?: string[], signal?: AbortSignal) {
  const cache = createCache<number>({ defaultTTL: ttl, strict: true });
  await cache.set({ key: 'a', value: 1, ttl, tags });
  typeOf(await cache.getOrSet({ key: 'a', sourceFn: Date.now, ttl, signal })).is<number>(true);
  for (const key of await cache.keys()) await cache.inspect(key);
  await Promise.all((await cache.keys()).map(cache.inspect));
  // What is read back is never `undefined` if it is there.
  const settings: { logger?: Logger; strict?: boolean; defaultTTL?: number } = cache.getConfig();
  return settings;
}
