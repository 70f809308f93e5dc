import {
  cache,
  counter,
  delaying,
  during,
  put,
  putRefreshing,
  record,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

test('invalidateByTag removes the tagged entries, sources and all', async () => {
  await put('a', { tags: ['t', 'u'] });
  await putRefreshing('auto', counter(), { tags: ['t'] });
  await cache.set({ key: 'lazy', sourceFn: counter(), tags: ['t'] });
  await put('other', { tags: ['u'] });
  expect([await cache.invalidateByTag('t'), await cache.invalidateByTag('t')]).toEqual([
    true,
    false,
  ]);
  expect([await cache.get('*'), jest.getTimerCount()]).toEqual([['other'], 0]);
});

test('tags are trimmed and compared without case, and repeats are dropped', async () => {
  const seen = [];
  cache.use(during('set', (value, { tags }, next) => (seen.push(tags), next(value))));
  await put('a', { tags: [' Users ', 'users', 'USERS'] });
  const heard = record();
  expect(await cache.invalidateByTag('\tuSers ')).toBe(true);
  expect([seen, heard]).toEqual([[['users']], ['tag_invalidation a users']]);
});

test('a tagged entry that depends on another has one event', async () => {
  await put('a', { tags: ['t'] });
  await put('b', { tags: ['t'], dependencies: ['a', 'a'] });
  const heard = record();
  await cache.invalidateByTag('t');
  expect(heard).toEqual(['tag_invalidation a t', 'tag_invalidation b t']);
});

describe.each([
  ['tags', 'invalidateByTag'],
  ['dependencies', 'invalidateByDependency'],
])('%s', (list, invalidate) => {
  test.each([
    ['omits them keeps them', undefined, true],
    ['gives [] clears them', [], false],
    ['gives others replaces them', ['y'], false],
  ])('an overwrite that %s', async (_, next, kept) => {
    await put('a', { [list]: ['x'] });
    await put('a', { [list]: next });
    expect(await cache[invalidate]('x')).toBe(kept);
  });

  test('a refresh keeps them', async () => {
    await putRefreshing('a', counter(), { [list]: ['x'] });
    await tick(100);
    expect(await cache[invalidate]('x')).toBe(true);
  });

  test('the caller’s array is copied', async () => {
    const names = ['x'];
    await put('a', { [list]: names });
    names[0] = 'y';
    expect([await cache[invalidate]('y'), await cache[invalidate]('x')]).toEqual([false, true]);
  });

  test.each([
    ['no middleware', []],
    ['slow middleware', [delaying('delete', 10), delaying('set', 20)]],
  ])('a set called after a delete starts without them, with %s', async (_, chain) => {
    await put('a', { [list]: ['x'] });
    for (const middleware of chain) cache.use(middleware);
    const calls = Promise.all([cache.delete('a'), put('a')]);
    await tick(20);
    expect(await calls).toEqual([true, true]);
    expect(await cache[invalidate]('x')).toBe(false);
  });
});
