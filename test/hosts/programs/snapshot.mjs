// Counts its runs in a snapshot, which only its way of ending saves.
import process from 'node:process';
import { createCache, FilesystemAdapter } from 'runcache-ts';

const [filePath, ending] = process.argv.slice(2);
const cache = createCache({ storageAdapter: new FilesystemAdapter({ filePath }) });

const runs = await cache.incr('runs');
if (ending !== 'a natural exit') setInterval(() => {}, 1000);
console.log(`run ${runs}`);
