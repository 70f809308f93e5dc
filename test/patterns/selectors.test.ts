import { exact, glob } from 'runcache-ts';
import { cache, counter, failing, put, putAll, range, useFreshCache } from '../support/helpers';

useFreshCache();

test.each([
  ['a*', ['a', 'a/b.c', 'a\nb', 'a*'], ['ba', 'A']],
  ['*', ['.hidden', '../x', '\n'], []],
  ['*a', ['a', '.a'], ['ab', 'a\n']],
  ['a*a', ['aa', 'aba'], ['a']],
  ['a*b*b', ['abb', 'axbxb'], ['ab']],
  ['*ab*ab*', ['abab'], ['aba']],
  ['a**b', ['ab', 'a/x/b'], ['a']],
  ['/q?x=[1]*', ['/q?x=[1]&y'], ['/qqx=1']],
  ['{"a",1}*', ['{"a",1}'], ['"a"', '1']],
  ['!(a|b).+^$\\*', ['!(a|b).+^$\\x'], ['c', '!(a|b).+^$*']],
  [glob('user:{1,2}:*'), ['user:1:a/b', 'user:2:.x'], ['user:3:a']],
  [glob('!a?'), ['a', 'bb'], ['ab']],
  [/^u\d$/gi, ['u1', 'U2', 'u3'], ['u10']],
])('%p selects %j and not %j, in every method', async (pattern, matches, others) => {
  const heard = [];
  cache.onKeyRefetch(pattern, ({ key }) => heard.push(key));
  const add = (keys) => Promise.all(keys.map((key) => put(key, { sourceFn: () => key })));
  const call = (method) => cache[method](pattern);

  await add(others);
  expect(await Promise.all(['get', 'has', 'refetch', 'delete'].map(call))).toEqual([
    undefined,
    false,
    false,
    false,
  ]);
  await add(matches);
  expect([await call('get'), await call('has'), await call('refetch')]).toEqual([
    matches,
    true,
    true,
  ]);
  await cache.refetch('*');
  expect(heard).toEqual([...matches, ...matches]);
  expect(await call('delete')).toBe(true);
  expect((await cache.get('*')) ?? []).toEqual(others);
});

test('values come in insertion order, which an overwrite keeps', async () => {
  await putAll('k:c', 'k:a', 'k:b');
  expect(await cache.get('k:*')).toEqual(['k:c', 'k:a', 'k:b']);
  await cache.delete('k:c');
  await putAll('k:0', 'k:c', 'k:a');
  for (const pattern of ['k:*', '*', /k/]) {
    expect(await cache.get(pattern)).toEqual(['k:a', 'k:b', 'k:0', 'k:c']);
  }
});

test('prefix searches stay right as thousands of keys come and go', async () => {
  const keys = range(5000).map((index) => `k${(index * 7919) % 5000}`);
  await cache.has('k*');
  await putAll(...keys);
  await cache.delete('k2*');
  await cache.delete('k*7');
  const left = keys.filter((key) => !/^k2|7$/.test(key));
  for (const prefix of ['k', 'k1', 'k3', 'k49', 'k999']) {
    expect(await cache.get(`${prefix}*`)).toEqual(left.filter((key) => key.startsWith(prefix)));
  }
});

test('get loads lazy matches and leaves out those with no value; has loads none', async () => {
  const sourceFn = counter();
  await cache.set({ key: 'a', sourceFn });
  await cache.set({ key: 'b', sourceFn: () => undefined });
  expect(await cache.has('*')).toBe(true);
  expect(sourceFn).not.toHaveBeenCalled();
  expect([await cache.get('*'), await cache.get('b*')]).toEqual([[1], undefined]);
});

test('a pattern that would make a backtracking matcher hang is answered', async () => {
  await put('a'.repeat(50_000));
  expect(await cache.has(`${'*a'.repeat(5000)}*b*`)).toBe(false);
});

test.each([
  ['exact()', {}, exact('a*')],
  ['wildcards: false', { wildcards: false }, 'a*'],
])('%s makes a star plain', async (_, config, key) => {
  await cache.configure(config);
  const heard = jest.fn();
  cache.on('set', heard, { key });
  await put('ab', { sourceFn: failing() });
  expect([await cache.get(key), await cache.has(key)]).toEqual([undefined, false]);
  await put('a*', { sourceFn: counter() });
  expect([await cache.refetch(key), await cache.get(key), await cache.delete(key)]).toEqual([
    true,
    1,
    true,
  ]);
  expect(heard).toHaveBeenCalledTimes(2);
  expect([await cache.get(glob('a*')), await cache.get(/a/)]).toEqual([['ab'], ['ab']]);
});

test('set, getOrSet, tags and dependencies take a star literally', async () => {
  await put('ab', { tags: ['tag'] });
  expect(await cache.getOrSet({ key: 'a*', sourceFn: counter() })).toBe(1);
  await put('d', { dependencies: ['a*'] });
  await put('ab');
  expect(await cache.invalidateByTag('t*')).toBe(false);
  expect(await cache.invalidateByDependency('*')).toBe(false);
  await put('a*');
  expect(await cache.get('*')).toEqual(['ab', 'a*']);
});
