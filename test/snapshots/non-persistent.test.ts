import { cache, counter, put, useFreshCache } from '../support/helpers';
import { attach, disk } from './support';

useFreshCache();

const metadata = { persistent: false };

test.each([
  ['has yet to load', () => cache.set({ key: 'session', sourceFn: counter(), metadata })],
  ['is loading', () => void cache.getOrSet({ key: 'session', sourceFn: counter(10), metadata })],
])('a dependent of a non-persistent entry that %s is not saved', async (_, create) => {
  const adapter = await attach(disk());
  await create();
  await cache.set({ key: 'unloaded', sourceFn: counter(), dependencies: ['session'] });
  await put('card', { dependencies: ['unloaded'] });
  await put('public');
  await cache.saveToStorage();
  expect(adapter.keys()).toEqual(['public']);
});
