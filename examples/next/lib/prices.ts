import { cacheLife, cacheTag } from 'next/cache';

const urlOf = (name: string) =>
  `${process.env.PRICE_API ?? 'http://127.0.0.1:4000'}/${encodeURIComponent(name)}`;

export async function fetchPrice(name: string, options?: RequestInit) {
  const response = await fetch(urlOf(name), options);
  return Number(await response.text());
}

export async function savePrice(name: string, price: string) {
  await fetch(urlOf(name), { method: 'PUT', body: price });
}

/** Kept by the handler for `'use cache'`. */
export async function cachedPrice(name: string) {
  'use cache';
  cacheLife('days');
  cacheTag(`price:${name}`);
  return fetchPrice(name);
}
