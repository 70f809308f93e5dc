// Leaves timers pending and shuts its stores down. Nothing should then keep the process alive.
import { join } from 'node:path';
import process from 'node:process';
import { createCache, FilesystemAdapter } from 'runcache-ts';
import { RedisStore } from 'runcache-ts/redis';
import { SqliteStore } from 'runcache-ts/sqlite';

const [directory, url] = process.argv.slice(2);

async function fill(cache) {
  await cache.set({ key: 'plain', value: 1, ttl: '1 h' });
  await cache.getOrSet({ key: 'often', sourceFn: () => 2, ttl: 50, autoRefetch: true });
  await cache.getOrSet({ key: 'rarely', sourceFn: () => 3, ttl: '1 h', autoRefetch: true });
  await cache.getOrSet({ key: 'timed', sourceFn: async () => 4, timeout: '1 h' });
}

const storageAdapter = new FilesystemAdapter({ filePath: directory, autoSaveInterval: '1 h' });
await fill(createCache());
await fill(createCache({ storageAdapter }));

for (const store of [
  new SqliteStore({ path: join(directory, 'cache.db') }),
  new RedisStore({ url, prefix: crypto.randomUUID(), connectTimeout: 10_000 }),
]) {
  // So long that a timer which outlived its call would show.
  const cache = createCache({ store, storeTimeout: '1 h' });
  await fill(cache);
  await cache.shutdown();
}

const finished = performance.now();
process.on('exit', () => console.log(Math.round(performance.now() - finished)));
