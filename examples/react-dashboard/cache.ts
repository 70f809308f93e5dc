import { EVENT, LocalStorageAdapter, RunCache, syncTabs, type SourceFn } from 'runcache-ts';

export const FIRST_PRICE = 40;
const QUANTITY = 3;
const TAX = 1.2;

/** Stands in for a `fetch`, so that the example needs no server. */
const slowly = <T>(value: T) => new Promise<T>((resolve) => setTimeout(resolve, 250, value));

/** Reading through the source's own `get` is what makes one entry depend on another. */
const times =
  (input: string, factor: number): SourceFn<number> =>
  async ({ get }) =>
    slowly(Math.round((await get<number>(input))! * factor));

const countVisitors: SourceFn<number> = ({ staleValue = 1200 }) =>
  slowly(staleValue + 1 + Math.floor(Math.random() * 9));

/** A source takes over the value that the snapshot holds for it, if there is one. */
function registerSources() {
  return RunCache.setMany([
    { key: 'visitors', sourceFn: countVisitors, ttl: '2s', autoRefetch: true },
    { key: 'price', sourceFn: () => FIRST_PRICE },
    { key: 'subtotal', sourceFn: times('price', QUANTITY) },
    { key: 'total', sourceFn: times('subtotal', TAX) },
  ]);
}

export function startCache(): void {
  const storageAdapter = new LocalStorageAdapter({ storageKey: 'dashboard', saveOnWrite: true });
  void RunCache.configure({ storageAdapter });
  syncTabs(RunCache);
  void registerSources();
  // A flush, from this tab or another, removes sources too.
  RunCache.on(EVENT.FLUSH, registerSources);
}

/** The made-up traffic that feeds the chart, which would drown the other panels. */
export const isTraffic = (key = '') => key.startsWith('product:');

export function startTraffic(): void {
  setInterval(() => {
    const id = Math.floor(Math.random() ** 3 * 40);
    void RunCache.getOrSet({ key: `product:${id}`, sourceFn: () => id, ttl: '10s' });
  }, 40);
}
