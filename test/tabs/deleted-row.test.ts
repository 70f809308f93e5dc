import { tick } from '../support/helpers';
import { a, b, settle, useTabs } from './support';

useTabs();

const OPTIONS = { key: 'k', ttl: 100, staleWhileRevalidate: '1h' };
const read = (cache, row) => cache.getOrSet({ ...OPTIONS, sourceFn: () => row });

test('an expired value that one tab finds deleted is not served in another', async () => {
  await read(a, 'Ada');
  await settle();
  await tick(100);
  expect(await read(a, undefined)).toBe('Ada');
  await settle();
  expect(await read(b, undefined)).toBe(undefined);
});

test('nor if the tab that finds it deleted never held it', async () => {
  await a.configure({ maxEntries: 0, evictionPolicy: 'LRU' });
  await read(b, 'Ada');
  await settle();
  await tick(100);
  expect(await read(a, undefined)).toBe(undefined);
  await settle();
  expect(await read(b, undefined)).toBe(undefined);
});

test('a value that is still fresh in the other tab stays', async () => {
  await a.set({ ...OPTIONS, sourceFn: () => undefined });
  await b.set({ ...OPTIONS, value: 'Ada', ttl: '1h' });
  await settle();
  await tick(100);
  await read(a, undefined);
  await settle();
  expect([await a.peek('k'), await b.peek('k')]).toEqual([undefined, 'Ada']);
});

test('so does one that the other tab polls', async () => {
  let row = 'Ada';
  await b.getOrSet({ ...OPTIONS, autoRefetch: true, sourceFn: () => row });
  row = undefined;
  await settle();
  await tick(100);
  await read(a, undefined);
  await settle();
  expect(await b.peek('k')).toBe('Ada');
  row = 'Grace';
  await tick(100);
  expect(await b.peek('k')).toBe('Grace');
});
