import { EvictionPolicy, RunCache } from 'runcache-ts';
import { FEATURED_IDS, fetchJson, type Product, renderHomePage, type Shop } from './shop';

/** The same shop, through RunCache. */
export async function openCachedShop(origin: string): Promise<Shop> {
  await RunCache.configure({ maxEntries: 100, evictionPolicy: EvictionPolicy.LRU });

  // A middleware: values are stored as JSON, so no caller can change another's copy.
  RunCache.use(async (value, { operation }, next) => {
    if (operation === 'set') return next(JSON.stringify(value));
    const result = await next(value);
    return operation === 'get' && result !== undefined ? JSON.parse(result) : result;
  });

  // An auto-refreshing entry: it reloads in the background, and no reader waits for it.
  await RunCache.set({
    key: 'shipping',
    sourceFn: () => fetchJson(`${origin}/shipping`),
    ttl: '250ms',
    autoRefetch: true,
  });

  // Tagged entries: loaded on a miss, and dropped by tag when the origin changes.
  const product = (id: number) =>
    RunCache.getOrSet({
      key: `product:${id}`,
      sourceFn: () => fetchJson<Product>(`${origin}/products/${id}`),
      ttl: '5 min',
      tags: [`product-${id}`],
    });

  // A dependent entry: it goes whenever one of the products that it shows does.
  const homePage = () =>
    RunCache.getOrSet({
      key: 'page:home',
      sourceFn: async () => renderHomePage(await Promise.all(FEATURED_IDS.map(product))),
      dependencies: FEATURED_IDS.map((id) => `product:${id}`),
    });

  return {
    product,
    homePage,
    shipping: () => RunCache.get('shipping'),
    productChanged: (id) => RunCache.invalidateByTag(`product-${id}`),
    close: () => RunCache.shutdown(),
  };
}
