import { boom, failing, tick } from '../support/helpers';
import { b, cut, join, mend, never, settle, store, takeErrors, useFleet } from './support';

// Every test here has an outage.
afterEach(() => void takeErrors());
useFleet();

/** Node 2, holding a copy that has been stale for 100 ms, with the store out of reach. */
async function stranded(config, entry = {}) {
  const cache = join({ staleIfStoreFails: true, staleIfError: 60_000, ...config });
  const read = (sourceFn) =>
    settle(cache.getOrSet({ key: 'k', ttl: 100, tags: ['t'], sourceFn, ...entry }));
  await read(() => 'old');
  await tick(200);
  cut(2);
  return { cache, read };
}

test('staleIfError serves the last copy, within its window', async () => {
  const { read } = await stranded({});
  expect([await read(failing()), await read(() => 'new')]).toEqual(['old', 'new']);
  await tick(60_000);
  await expect(read(failing())).rejects.toBe(boom);
});

test('softTimeout answers without waiting for storeTimeout', async () => {
  const { read } = await stranded({ softTimeout: 50 });
  expect([await read(never), Date.now() - 200]).toEqual(['old', 100]);
  await tick(2000);
});

test('it is off by default', async () => {
  const { read } = await stranded({ staleIfStoreFails: undefined });
  await expect(read(failing())).rejects.toBe(boom);
});

test.each([{ staleWhileRevalidate: 60_000 }, { ttl: 60_000 }, { keepExpired: true }])(
  'with %j and no word from the store, it serves no other call',
  async (entry) => {
    const { cache, read } = await stranded({}, entry);
    [...store.feeds][2].reset();
    expect([await settle(cache.get('k')), await read(() => 'new')]).toEqual([undefined, 'new']);
    expect(await read(failing())).toBe('old');
    await tick(2000);
  },
);

test.each([
  ['this node', (cache) => settle(cache.invalidateByTag('t')).catch(() => {})],
  ['another node', () => b.invalidateByTag('t')],
])('a copy that %s is known to have invalidated is not served', async (_, invalidate) => {
  const { cache, read } = await stranded({});
  await invalidate(cache);
  await expect(read(failing())).rejects.toBe(boom);
});

test('a copy is dropped once the store says that its entry has gone', async () => {
  const { cache, read } = await stranded({});
  mend();
  store.cells.clear();
  await cache.get('k');
  cut(2);
  await expect(read(failing())).rejects.toBe(boom);
});
