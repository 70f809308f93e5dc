import { boxing, cache, counter, expectRefusal, put, useFreshCache } from '../support/helpers';

useFreshCache();

describe.each([
  ['no middleware', () => {}],
  ['encoding middleware', () => void cache.use(boxing)],
])('with %s', (_, setUp) => {
  beforeEach(setUp);

  test.each([
    ['get', () => cache.get('a')],
    ['a pattern', async () => (await cache.get('*'))[0]],
    ['getOrSet', () => cache.getOrSet({ key: 'a', sourceFn: counter() })],
    ['peek', () => cache.peek('a')],
    ['entries', async () => (await cache.entries())[0][1]],
    ['getPath', async () => ({ list: await cache.getPath('a', 'list') })],
    ['update', () => cache.update('a', (value) => value)],
  ])('clone copies in, and out through %s', async (_, read) => {
    await cache.configure({ clone: true });
    const value = { list: [1] };
    const written = put('a', { value });
    value.list.push(2);
    await written;
    (await read()).list.push(3);
    expect(await cache.get('a')).toEqual({ list: [1] });
  });

  test('clone gives each reader of one load its own copy', async () => {
    await cache.configure({ clone: true });
    const read = () => cache.getOrSet({ key: 'a', sourceFn: async () => [1] });
    const results = await Promise.all([read(), read(), read()]);
    for (const list of results) list.push(2);
    expect([results.flat(), await cache.get('a')]).toEqual([[1, 2, 1, 2, 1, 2], [1]]);
  });

  test('while disabled, reads miss and sources always run', async () => {
    await put('a');
    await cache.set({ key: 'lazy', sourceFn: counter(), eager: true });
    await cache.configure({ disabled: true });
    const reads = [cache.get('a'), cache.get('a*'), cache.peek('a'), cache.has('a')];
    expect(await Promise.all(reads)).toEqual([undefined, undefined, undefined, false]);
    const options = { key: 'a', sourceFn: counter() };
    expect([await cache.getOrSet(options), await cache.getOrSet(options)]).toEqual([1, 2]);
    expect([await cache.get('lazy'), await cache.get('lazy')]).toEqual([2, 3]);
  });

  test('what is overwritten or removed while disabled is not served afterwards', async () => {
    await Promise.all([put('a'), put('b', { tags: ['t'] }), put('c'), put('kept')]);
    await put('derived', { dependencies: ['a'] });
    await cache.configure({ disabled: true });
    await Promise.all([put('a', { value: 'new' }), cache.invalidateByTag('t'), cache.delete('c*')]);
    await cache.configure({ disabled: false });
    expect(await cache.keys()).toEqual(['kept']);
  });
});

test('clone keeps rich values and cycles, and names what it cannot copy', async () => {
  await cache.configure({ clone: true });
  const value = { at: new Date(5), map: new Map([[1n, new Set([Buffer.from('a')])]]), self: {} };
  value.self = value;
  await put('a', { value });
  const copy = await cache.get<typeof value>('a');
  expect(copy).toEqual(value);
  expect([copy.self === copy, copy.map === value.map]).toEqual([true, false]);
  await expectRefusal(() => put('a', { value: { run() {} } }), 'INVALID_ARGUMENT', 'function');
});
