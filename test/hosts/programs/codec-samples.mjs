// What test/fixtures/middleware-1.json holds, and the middleware that wrote each of its snapshots.
import { Buffer } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { createCache } from 'runcache-ts';
import { compression, encryption } from 'runcache-ts/middleware';

const key = Uint8Array.from({ length: 32 }, (_, index) => index);
const LINES = 'naïve 😀\n'.repeat(20);

export const FIXTURE = JSON.parse(
  readFileSync(new URL('../../fixtures/middleware-1.json', import.meta.url), 'utf8'),
);

export const VALUES = {
  text: LINES,
  json: { text: LINES },
  rich: [new Date(0), LINES],
  buffer: Buffer.from(LINES),
  bytes: new Uint8Array(Buffer.from(LINES)),
};

export const CHAINS = {
  compressed: () => [compression({ threshold: 0 })],
  encrypted: () => [encryption({ key })],
  both: () => [compression({ threshold: 0 }), encryption({ key })],
  snapshot: () => [compression({ scope: 'snapshot' }), encryption({ key, scope: 'snapshot' })],
};

/** The values in a snapshot, by key. */
export async function load(text, chain) {
  const cache = createCache();
  for (const middleware of chain()) cache.use(middleware);
  await cache.configure({ storageAdapter: { load: () => text, save() {} } });
  const values = Object.fromEntries(await cache.entries());
  await cache.shutdown();
  return values;
}
