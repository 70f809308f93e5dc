// One server of the fleet. Its database is a file, and its requests come from main.ts.
import { readFile, writeFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { createCache, EVENT } from 'runcache-ts';
import { RedisStore } from 'runcache-ts/redis';

const [url, prefix, database] = process.argv.slice(2) as [string, string, string];

const cache = createCache({ store: new RedisStore({ url, prefix }), maxEntries: 10_000 });

// Listeners hear what other processes do.
const invalidated = new Promise<void>((resolve) => {
  cache.on(EVENT.TAG_INVALIDATION, () => resolve());
});

const requests = {
  async getPrice() {
    let queries = 0;
    async function slowQuery() {
      queries++;
      await sleep(200);
      return Number(await readFile(database, 'utf8'));
    }
    const price = await cache.getOrSet({
      key: 'price:lamp',
      sourceFn: slowQuery,
      ttl: '1 min',
      tags: ['prices'],
    });
    return { price, queries };
  },

  async setPrice(price: number) {
    await writeFile(database, String(price));
    await cache.invalidateByTag('prices');
  },

  hearInvalidation: () => invalidated,

  async countVisits(visits: number) {
    const counts = Array.from({ length: visits }, () => cache.incr('visits', 1, { ttl: '1 min' }));
    return Math.max(...(await Promise.all(counts)));
  },

  async leave() {
    await cache.flush();
    await cache.shutdown();
  },
};

export type Requests = typeof requests;

process.on('message', async ([name, input]: [keyof Requests, number]) => {
  const answer = await requests[name](input);
  process.send!({ answer }, () => name === 'leave' && process.disconnect());
});
process.send!('ready');
