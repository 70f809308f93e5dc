import { dehydrate } from 'runcache-ts';
import { dehydrate as fromReact } from 'runcache-ts/react';
import { SharedMemoryStore } from '../stores/shared-memory-store';
import {
  boxing,
  cache,
  counter,
  expectRefusal,
  put,
  putAll,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

const keysOf = async (state) => (await state).entries.map(({ key }) => key);

it('is the same function in both entry points', () => {
  expect(fromReact).toBe(dehydrate);
});

it.each([false, true])('gives decoded values, tags and time left (store: %p)', async (hasStore) => {
  if (hasStore) await cache.configure({ store: new SharedMemoryStore() });
  cache.use(boxing);
  const view = cache.namespace('n');
  await put('outside');
  await view.set({ key: 'a', value: [1], ttl: 500, tags: ['t'], dependencies: ['input'] });
  await tick(200);
  expect(await dehydrate(view)).toEqual({
    createdAt: 200,
    entries: [
      { key: 'a', value: [1], tags: ['t'], dependencies: ['input'], ttl: 300, updatedAt: 0 },
    ],
  });
});

it('is unchanged by JSON', async () => {
  await put('rich', { value: { at: new Date(5), big: 1n, none: undefined } });
  await put('null', { value: null });
  const state = await dehydrate(cache);
  expect(JSON.parse(JSON.stringify(state))).toEqual(state);
  expect(await keysOf(state)).toEqual(['rich', 'null']);
});

it('takes a pattern', async () => {
  await putAll('public:1', 'secret');
  expect(await keysOf(dehydrate(cache, 'public:*'))).toEqual(['public:1']);
});

it('leaves out what is stale or unloaded, and loads nothing', async () => {
  const sourceFn = counter();
  await cache.set({ key: 'lazy', sourceFn });
  await put('stale', { ttl: 10, keepExpired: true });
  await tick(10);
  expect(await keysOf(dehydrate(cache))).toEqual([]);
  expect(sourceFn).not.toHaveBeenCalled();
});

it('sends no metadata but the flags for storage', async () => {
  await put('a', { metadata: { secret: 1 } });
  await put('b', { metadata: { secret: 1, persistent: false } });
  await put('c', { metadata: { secret: 1, session: true } });
  const { entries } = await dehydrate(cache);
  expect(entries.map(({ metadata }) => metadata)).toEqual([
    undefined,
    { persistent: false },
    { session: true },
  ]);
});

it('names an entry that has no encoding, and refuses what is no cache', async () => {
  await put('a', { value: () => {} });
  await expectRefusal(() => dehydrate(cache), 'BAD_ENTRY', "Entry 'a' cannot be dehydrated");
  await expectRefusal(() => dehydrate({} as never), 'INVALID_ARGUMENT', '`cache.keys` must be');
});
