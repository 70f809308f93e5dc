import { createCache } from 'runcache-ts';
import { database } from './database';

export interface Reply {
  status: number;
  body: unknown;
  headers?: Record<string, string>;
}

const NOT_FOUND: Reply = { status: 404, body: { error: 'Not found' } };

const cache = createCache({ maxEntries: 10_000 });

/** Requests that come together share one load. What is not found is not cached. */
async function cached(key: string, tag: string, load: () => Promise<unknown>): Promise<Reply> {
  let outcome = 'HIT';
  const sourceFn = () => {
    outcome = 'MISS';
    return load();
  };
  const body = await cache.getOrSet({ key, sourceFn, ttl: '1m', tags: [tag] });
  return body === undefined ? NOT_FOUND : { status: 200, body, headers: { 'x-cache': outcome } };
}

async function setPrice(id: number, price: number): Promise<Reply> {
  if (!(price > 0 && price < Infinity)) {
    return { status: 400, body: { error: '`price` must be a number above 0' } };
  }
  const product = await database.setPrice(id, price);
  if (!product) return NOT_FOUND;
  // After the write: this also beats any load under way, which may have read the old price.
  await Promise.all([cache.invalidateByTag(`product:${id}`), cache.invalidateByTag('lists')]);
  return { status: 200, body: product };
}

export async function route(method: string, { pathname, searchParams }: URL): Promise<Reply> {
  const id = Number(/^\/products\/(\d{1,9})$/.exec(pathname)?.[1] ?? 0);
  switch (`${method} ${id ? '/products/:id' : pathname}`) {
    case 'GET /products':
      return cached(pathname, 'lists', database.list);
    case 'GET /products/:id':
      return cached(pathname, `product:${id}`, () => database.find(id));
    case 'PUT /products/:id':
      return setPrice(id, Number(searchParams.get('price')));
    case 'GET /stats':
      return { status: 200, body: cache.getStats() };
    default:
      return NOT_FOUND;
  }
}
