import { setTimeout as sleep } from 'node:timers/promises';
import { createCache, EVENT } from 'runcache-ts';

const api = { calls: 0, isDown: false };

/** Stands in for a `fetch`, so that the example needs no network. */
async function fetchProduct(id: number) {
  api.calls++;
  await sleep(10);
  if (api.isDown) throw new Error('HTTP 503');
  return { id, name: 'lamp' };
}

const cache = createCache({ maxBytes: '50MB' });
cache.on(EVENT.ERROR, ({ key, error }) => console.log(`could not refresh ${key}:`, String(error)));

const getProduct = cache.wrap(fetchProduct, {
  key: (id) => `product:${id}`,
  ttl: '100 ms',
  staleIfError: '1h',
  timeout: '5s',
  tags: ['products'],
});

async function main() {
  await Promise.all([getProduct(1), getProduct(1), getProduct(1)]);
  console.log('API calls for three readers:', api.calls);

  api.isDown = true;
  await sleep(150);
  console.log('expired, with the API down:', await getProduct(1));

  await cache.invalidateByTag('products');
  console.log('invalidated, with the API down:', await getProduct(1).catch(String));
}

void main();
