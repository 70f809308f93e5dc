import { connection } from 'next/server';
import { Suspense } from 'react';
import { dehydrate } from 'runcache-ts';
import { cache } from '@/lib/cache.mjs';
import { fetchPrice } from '@/lib/prices';
import { Price, Provider } from './price';

async function Hydrated() {
  // The cache reads the clock, which a prerender may do only inside 'use cache'.
  await connection();
  await cache.getOrSet({ key: 'price:desk', sourceFn: () => fetchPrice('desk'), ttl: '5 min' });
  return (
    <Provider state={await dehydrate(cache, 'price:desk')}>
      <Price name="desk" />
    </Provider>
  );
}

export default function Page() {
  return (
    <Suspense fallback="Loading…">
      <Hydrated />
    </Suspense>
  );
}
