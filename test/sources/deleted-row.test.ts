// A load that returns `undefined` may mean that the row is gone.
import { attach, disk, restart } from '../snapshots/support';
import { boom, boxing, cache, record, sleep, tick, useFreshCache } from '../support/helpers';

useFreshCache();

let row;
const sourceFn = async () => (row instanceof Error ? Promise.reject(row) : row);
const read = (options = {}) => cache.getOrSet({ key: 'k', sourceFn, ttl: 100, ...options });
const WINDOW = { staleWhileRevalidate: '1h' };

beforeEach(() => void (row = 'Ada'));

describe.each([[[]], [[boxing]]])('with the middleware %p', (chain) => {
  beforeEach(() => chain.forEach((middleware) => cache.use(middleware)));

  test.each([WINDOW, { staleIfError: '1h' }, { softTimeout: 5 }, { keepExpired: true }])(
    'an expired value is dropped from the window of %j, with no second event',
    async (options) => {
      await read(options);
      const heard = record();
      row = undefined;
      await tick(100);
      await read(options);
      await tick();
      row = boom;
      await expect(read(options)).rejects.toBe(boom);
      expect([await cache.get('k'), await cache.size(), heard]).toEqual([
        undefined,
        0,
        ['expire k'],
      ]);
    },
  );
});

test('a forced load drops it too, and so does the snapshot', async () => {
  const adapter = disk();
  await attach(adapter);
  await read(WINDOW);
  await tick(100);
  await cache.saveToStorage();
  row = undefined;
  await read({ force: true });
  await restart();
  expect(await read(WINDOW)).toBe(undefined);
});

test('a snapshot that arrives late does not bring it back', async () => {
  const adapter = disk();
  await attach(adapter);
  await read(WINDOW);
  await cache.shutdown();
  await tick(100);
  const saved = await adapter.load();
  const load = () => sleep(50).then(() => saved);
  cache.on('error', () => {});
  void cache.configure({ storageAdapter: { ...disk(), load }, storageTimeout: 10 });
  row = undefined;
  void read(WINDOW);
  await tick(50);
  expect(await read(WINDOW)).toBe(undefined);
});

test('a source from set outlives the value', async () => {
  await cache.set({ key: 'k', sourceFn, ttl: 100, eager: true, ...WINDOW });
  const readOther = () => read({ sourceFn: () => 'other' });
  row = undefined;
  await tick(100);
  expect(await readOther()).toBe('Ada');
  await tick();
  expect(await readOther()).toBe(undefined);
  row = 'Grace';
  expect(await readOther()).toBe('Grace');
});

test('a fresh value and an autoRefetch value stay', async () => {
  await read(WINDOW);
  await cache.set({ key: 'polled', sourceFn, ttl: 10, autoRefetch: true, ...WINDOW });
  row = undefined;
  expect(await cache.refetch('k')).toBe(false);
  await tick(50);
  expect(await cache.getMany(['k', 'polled'])).toEqual(['Ada', 'Ada']);
});

test('a ttl function’s 0 leaves the expired value', async () => {
  await read(WINDOW);
  row = 'Grace';
  await tick(100);
  await read({ ttl: () => 0 });
  await tick();
  expect(await read({ ttl: () => 0 })).toBe('Ada');
});

test('a load that was cancelled drops nothing that was written after it began', async () => {
  let answer;
  const slow = read({ sourceFn: () => new Promise((resolve) => (answer = resolve)) });
  await cache.set({ key: 'k', value: 'Grace', ttl: 10, ...WINDOW });
  await tick(10);
  answer();
  await slow;
  expect(await read()).toBe('Grace');
});
