import { setTimeout as sleep } from 'node:timers/promises';
import { createCache } from 'runcache-ts';

/** Lets `limit` calls run at once. The rest wait in order. */
function limited<A extends unknown[], R>(limit: number, fn: (...args: A) => Promise<R>) {
  const waiting: (() => void)[] = [];
  let free = limit;
  return async (...args: A) => {
    if (free > 0) free--;
    else await new Promise<void>((start) => waiting.push(start));
    try {
      return await fn(...args);
    } finally {
      const next = waiting.shift();
      if (next) next();
      else free++;
    }
  };
}

const database = { running: 0, peak: 0 };

async function query(id: number) {
  database.peak = Math.max(database.peak, ++database.running);
  await sleep(5);
  database.running--;
  return id;
}

// The limit is inside the cache, so a hit never waits.
const getRow = createCache().wrap(limited(3, query), { key: (id) => `row:${id}` });

async function main() {
  const rows = await Promise.all(Array.from({ length: 20 }, (_, id) => getRow(id)));
  console.log(`${rows.length} rows, with at most ${database.peak} queries at once`);
}

void main();
