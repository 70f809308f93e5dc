import { randomBytes } from 'node:crypto';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createCache, EVENT, FilesystemAdapter } from 'runcache-ts';
import { compression, encryption } from 'runcache-ts/middleware';

const ORDERS = Array.from({ length: 1000 }, (_, id) => ({ id, item: 'lamp', status: 'shipped' }));

/** One run of an application. A real one reads its keys from a secret store. */
function start(filePath: string, key: Uint8Array, previousKeys: Uint8Array[] = []) {
  const cache = createCache({ storageAdapter: new FilesystemAdapter({ filePath }) });
  // Added in the same tick as the adapter, so the automatic load passes through them.
  cache.use(compression({ scope: 'snapshot' }));
  cache.use(encryption({ scope: 'snapshot', key, previousKeys }));
  cache.on(EVENT.ERROR, ({ error }) => console.log('reported:', (error as Error).message));
  return cache;
}

async function show(filePath: string) {
  const [oldKey, newKey] = [randomBytes(32), randomBytes(32)];

  const first = start(filePath, oldKey);
  await first.set({ key: 'orders', value: ORDERS, tags: ['customer:7'] });
  await first.saveToStorage();
  await first.shutdown();

  const file = await readFile(filePath, 'utf8');
  console.log(`${JSON.stringify(ORDERS).length} bytes of JSON take ${file.length} on disk`);
  console.log('readable in the file:', /orders|customer:7|shipped/.test(file));

  const stranger = start(filePath, newKey);
  console.log('with the wrong key:', await stranger.get('orders'));
  await stranger.shutdown();

  const rotating = start(filePath, newKey, [oldKey]);
  await rotating.saveToStorage();
  await rotating.shutdown();

  const last = start(filePath, newKey);
  console.log(
    'after rotating the key:',
    (await last.get<typeof ORDERS>('orders'))?.length,
    'orders',
  );
  await last.shutdown();
}

async function main() {
  const directory = await mkdtemp(join(tmpdir(), 'runcache-example-'));
  try {
    await show(join(directory, 'cache.json'));
  } finally {
    await rm(directory, { recursive: true });
  }
}

void main();
