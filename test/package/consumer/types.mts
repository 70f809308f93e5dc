import DefaultExport, { createCache, EvictionPolicy, RunCache } from 'runcache-ts';

export const facade: typeof RunCache = DefaultExport;
export const text: Promise<string | undefined> = DefaultExport.get('key');
export const cache = createCache({ maxEntries: 10, evictionPolicy: EvictionPolicy.LFU });

// @ts-expect-error Fails if the declarations have decayed to `any`.
RunCache.set({ value: 'no key' });
