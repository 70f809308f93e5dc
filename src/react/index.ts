export { useCache, useSuspenseCache } from './hooks';
export { CacheProvider } from './provider';

export type { UseCacheOptions, UseCacheResult, UseSuspenseCacheResult } from './hooks';
export type { CacheProviderProps } from './provider';
