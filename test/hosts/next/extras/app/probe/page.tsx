import { cache } from '@/lib/cache.mjs';

/** A prerender may use a TTL in here. */
async function answer() {
  'use cache';
  return cache.getOrSet({ key: 'answer', sourceFn: () => 42, ttl: '1 min' });
}

export default async function Probe() {
  return <p id="price">{await answer()}</p>;
}
