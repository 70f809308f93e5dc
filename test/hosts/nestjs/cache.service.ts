import { createCache, FilesystemAdapter } from 'runcache-ts';

export class CacheService {
  readonly cache = createCache({
    maxEntries: 10_000,
    strict: true, // keys hold text from requests
    storageAdapter: new FilesystemAdapter({ filePath: './data' }),
  });

  onApplicationShutdown() {
    return this.cache.shutdown();
  }
}
