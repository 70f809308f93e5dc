import { readFileSync } from 'node:fs';
import { createCache, MemoryStorageAdapter } from 'runcache-ts';
import { compression, encryption } from 'runcache-ts/middleware';
import { a, b, useFleet } from '../stores/support';
import { pageOf, serverOn } from './support';

useFleet();

it('keeps Buffers, Maps and bytes under compression and encryption', async () => {
  for (const cache of [a, b]) {
    cache.use(compression({ threshold: 0 }));
    cache.use(encryption({ key: new Uint8Array(32) }));
  }
  const [one, two] = [serverOn(a), serverOn(b)];
  const html = '<p>é</p>'.repeat(500);
  await one.render('page', 'k', html);
  await one.render('function', 'k', html);
  const { value } = await two.request().get('k', { kind: 'APP_PAGE' });
  expect(value).toEqual(pageOf(html, ['t']));
  expect([value.rscData, value.segmentData.get('/_tree')].map(Buffer.isBuffer)).toEqual([
    true,
    true,
  ]);
  expect(await two.read.function('k')).toBe(html);
  await one.revalidate(['t']);
  expect([await two.read.page('k'), await two.read.function('k')]).toEqual([undefined, undefined]);
});

it('reads format 1', async () => {
  const storageAdapter = new MemoryStorageAdapter();
  await storageAdapter.save(readFileSync('test/fixtures/next-1.json', 'utf8'));
  const cache = createCache({ storageAdapter, handleProcessSignals: false });
  const { read } = serverOn(cache);
  for (const kind of ['page', 'fetch', 'function']) {
    const texts = await Promise.all(['fresh*', 'stale', 'expired'].map((key) => read[kind](key)));
    expect(texts).toEqual([kind, `${kind} (stale)`, undefined]);
  }
  await cache.shutdown();
});
