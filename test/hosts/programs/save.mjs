// Does one thing to a snapshot, and prints the outcome.
import process from 'node:process';
import { createCache, FilesystemAdapter } from 'runcache-ts';

const [filePath, job] = process.argv.slice(2);
const storageAdapter = new FilesystemAdapter({ filePath, autoLoadOnInit: job !== 'overwrite' });
const cache = createCache({ storageAdapter });
cache.on('error', () => {});
process.on('SIGXFSZ', () => {});

const jobs = {
  count: () => cache.incr('runs').then((runs) => cache.sync().then(() => runs)),
  grow: () => cache.set({ key: 'large', value: 'x'.repeat(500_000) }).then(cache.sync),
  overwrite: () => cache.set({ key: 'runs', value: 10 }).then(cache.saveToStorage),
  clear: () => storageAdapter.clear(),
};
console.log(String(await jobs[job]().catch(({ code, cause }) => `${code} ${cause?.code}`)));
