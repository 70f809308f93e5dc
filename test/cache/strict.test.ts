import { runInNewContext } from 'node:vm';
import { exact, glob } from 'runcache-ts';
import { cache, expectRefusal, put, putAll, useFreshCache } from '../support/helpers';

useFreshCache({ strict: true });

const sourceFn = () => 'loaded';
/** How a key or tag of the namespace `n` is stored. */
const inner = '\x1fn\x1fk';

test('text is never a pattern, though glob and RegExp still are', async () => {
  await putAll('a1', 'a2');
  const heard = [];
  cache.on('delete', ({ key }) => heard.push(key), { key: 'a*' });
  expect([await cache.get('a*'), await cache.delete('a*')]).toEqual([undefined, false]);
  expect([await cache.get(glob('a*')), await cache.delete(/1/)]).toEqual([['a1', 'a2'], true]);
  expect(heard).toEqual([]);
});

describe.each([
  ['the cache', () => cache],
  ['a namespace', () => cache.namespace('outer')],
])('in %s', (_, open) => {
  test.each<[string, unknown[]]>([
    ...['get', 'has', 'delete', 'refetch', 'peek', 'inspect', 'pull', 'incr', 'touch', 'keys'].map(
      (method): [string, unknown[]] => [method, [inner]],
    ),
    ['get', [exact(inner)]],
    ['getMany', [[inner]]],
    ['invalidateByTag', [` ${inner}`]],
    ['invalidateByDependency', [inner]],
    ['subscribe', [inner, () => {}]],
    ['set', [{ key: inner, value: 2 }]],
    ['set', [{ key: 'a', value: 2, tags: [` ${inner}`] }]],
    ['set', [{ key: 'a', value: 2, dependencies: [inner] }]],
    ['getOrSet', [{ key: inner, sourceFn }]],
    ['getOrSet', [{ key: 'a', sourceFn: ({ get }) => get(inner) }]],
    ['getOrSetMany', [{ keys: [inner], sourceFn }]],
  ])('%s cannot reach into a namespace (%#)', async (method, args) => {
    const below = open().namespace('n');
    await below.set({ key: 'k', value: 1, tags: ['k'] });
    await expectRefusal(() => open()[method](...args), 'INVALID_ARGUMENT', 'namespace');
    expect(await below.get('k')).toBe(1);
  });

  test('nor can a wrapped function', async () => {
    await open().namespace('n').set({ key: 'k', value: 1 });
    const wrapped = open().wrap((id: string) => id, { key: (id) => id });
    await expectRefusal(() => wrapped(inner), 'INVALID_ARGUMENT', 'namespace');
  });
});

test('inspect takes a namespace’s key once the same view has listed it', async () => {
  const other = '\x1fm\x1fk';
  await cache.namespace('n').set({ key: 'k', value: 1, ttl: 5 });
  const keys = await cache.keys();
  await cache.namespace('m').set({ key: 'k', value: 1 });
  expect(await Promise.all(keys.map(cache.inspect))).toMatchObject([{ key: inner, ttl: 5 }]);
  await expectRefusal(() => cache.inspect(other), 'INVALID_ARGUMENT', 'namespace');
  await expectRefusal(() => cache.get(inner), 'INVALID_ARGUMENT', 'namespace');
});

test('a parent still lists and flushes its namespaces', async () => {
  await cache.namespace('n').set({ key: 'k', value: 1 });
  const listed = [];
  for await (const entry of cache) listed.push(entry);
  expect(listed).toEqual([[inner, 1]]);
  await cache.flush();
  expect(await cache.size()).toBe(0);
});

test.each<[string, unknown[]]>([
  ['set', [{ key: 'k', value: 2, tll: 1 }]],
  ['setMany', [[{ key: 'k', value: 2, tll: 1 }]]],
  ['getOrSet', [{ key: 'k', sourceFn, tll: 1 }]],
  ['getOrSetMany', [{ keys: ['k'], sourceFn, tll: 1 }]],
  ['wrap', [sourceFn, { tll: 1 }]],
  ['incr', ['k', 1, { tll: 1 }]],
  ['refetch', ['k', { tll: 1 }]],
  ['invalidateByTag', ['t', { tll: 1 }]],
  ['on', ['set', () => {}, { tll: 1 }]],
  ['clearEventListeners', [{ tll: 1 }]],
  ['use', [() => {}, { tll: 1 }]],
])('%s refuses an unknown option by name', async (method, args) => {
  await put('k', { value: 1, tags: ['t'] });
  await expectRefusal(() => cache[method](...args), 'INVALID_ARGUMENT', 'tll');
  expect(await cache.get('k')).toBe(1);
});

describe('with or without strict', () => {
  beforeEach(() => cache.configure({ strict: false }));

  test.each(['{"test":"","source":".","flags":""}', '{"test":"","prefix":""}'])(
    'the JSON %s is no pattern',
    async (json) => {
      await put('a');
      for (const method of ['get', 'has', 'delete', 'refetch', 'keys'])
        await expectRefusal(() => cache[method](JSON.parse(json)), 'INVALID_ARGUMENT', '`key`');
      expect(await cache.get(runInNewContext('/a/'))).toEqual(['a']);
    },
  );
});
