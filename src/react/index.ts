export { dehydrate } from '../hydration/dehydrate';
export { useCache, useSuspenseCache } from './hooks';
export { CacheProvider } from './provider';

export type { DehydratedEntry, DehydratedState } from '../hydration/state';
export type { UseCacheOptions, UseCacheResult, UseSuspenseCacheResult } from './hooks';
export type { CacheProviderProps } from './provider';
