import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  EvictionPolicy,
  FilesystemAdapter,
  LocalStorageAdapter,
  MemoryStorageAdapter,
  RunCache,
  SessionStorageAdapter,
  type StorageAdapter,
} from 'runcache-ts';
import { logger, tick, useFreshCache } from '../support/helpers';

useFreshCache();

let directory: string;
let items: Map<string, string>;
const webStorage = {
  getItem: (key) => items.get(key) ?? null,
  setItem: (key, text) => items.set(key, text),
};

beforeEach(() => {
  directory = mkdtempSync(join(tmpdir(), 'runcache-guide-'));
  items = new Map();
  for (const name of ['localStorage', 'sessionStorage']) {
    Object.defineProperty(globalThis, name, { value: webStorage, configurable: true });
  }
});
afterEach(async () => {
  await RunCache.shutdown();
  rmSync(directory, { recursive: true });
});

class TableAdapter implements StorageAdapter {
  async save(data: string) {
    items.set('row', data);
  }
  async load() {
    return items.get('row') ?? null;
  }
}

const inMemory = new MemoryStorageAdapter();
const options = { storageKey: 'shop', autoSaveInterval: 300_000, autoLoadOnInit: true };

test.each([
  ['a file', () => new FilesystemAdapter({ ...options, filePath: join(directory, 'cache') })],
  ['localStorage', () => new LocalStorageAdapter(options)],
  ['sessionStorage', () => new SessionStorageAdapter()],
  ['memory', () => inMemory],
  ["a class of one's own", () => new TableAdapter()],
])('entries outlive a restart in %s', async (_, create) => {
  const start = () =>
    RunCache.configure({
      maxEntries: 1000,
      evictionPolicy: EvictionPolicy.LRU,
      storageAdapter: create(),
    });
  void start();
  expect(await RunCache.loadFromStorage()).toBe(false);
  await RunCache.set({ key: 'basket', value: 'pears' });
  await RunCache.shutdown();
  expect(await RunCache.get('basket')).toBeUndefined();

  void start();
  expect(await RunCache.loadFromStorage()).toBe(true);
  expect(await RunCache.get('basket')).toBe('pears');
});

test('setupAutoSave straight after configure saves under the default key', async () => {
  void RunCache.configure({ storageAdapter: new LocalStorageAdapter() });
  RunCache.setupAutoSave(60_000);
  await RunCache.set({ key: 'basket', value: 'pears' });
  await tick(60_000);
  expect(JSON.parse(items.get('run-cache-data')).entries.basket.value).toBe('pears');
});

test('an application catches a failed load and starts empty', async () => {
  const filePath = join(directory, 'shop.json');
  writeFileSync(filePath, '{"entries":');
  void RunCache.configure({ logger, storageAdapter: new FilesystemAdapter({ filePath }) });
  await expect(RunCache.loadFromStorage()).rejects.toThrow(filePath);
  expect(await RunCache.set({ key: 'basket', value: 'pears' })).toBe(true);
  await RunCache.shutdown();
  expect(readFileSync(filePath, 'utf8')).toBe('{"entries":');
});

test('each user of a browser gets back their own entries', async () => {
  async function visit(user) {
    const storageKey = `user-${user}`;
    void RunCache.configure({
      storageAdapter: new LocalStorageAdapter({ storageKey, autoSaveInterval: 60_000 }),
    });
    await RunCache.loadFromStorage();
    const found = await RunCache.get('profile');
    if (!found) await RunCache.set({ key: 'profile', value: `profile ${user}` });
    await RunCache.saveToStorage();
    await RunCache.flush();
    return found;
  }
  expect([await visit(1), await visit(2), await visit(1), await visit(2)]).toEqual([
    undefined,
    undefined,
    'profile 1',
    'profile 2',
  ]);
});
