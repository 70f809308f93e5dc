import { tick } from '../support/helpers';
import { a, b, settle, useTabs } from './support';

useTabs();

test('an expired value that one tab finds deleted is not served in another', async () => {
  const read = (cache, row) =>
    cache.getOrSet({ key: 'k', sourceFn: () => row, ttl: 100, staleWhileRevalidate: '1h' });
  await read(a, 'Ada');
  await settle();
  await tick(100);
  expect(await read(a, undefined)).toBe('Ada');
  await settle();
  expect(await read(b, undefined)).toBe(undefined);
});
