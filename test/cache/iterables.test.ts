import { cache, expectRefusal, putAll, useFreshCache } from '../support/helpers';

useFreshCache();

describe.each([
  ['a Set', (items) => new Set(items)],
  ['an iterator that runs once', (items) => items.values()],
])('batches take %s', (_, iterable) => {
  it('to write, read and delete', async () => {
    const entries = ['a', 'b'].map((key) => ({ key, value: key }));
    expect(await cache.setMany(iterable(entries))).toEqual([true, true]);
    expect(await cache.getMany(iterable(['b', 'c', 'a']))).toEqual(['b', undefined, 'a']);
    expect(await cache.hasMany(iterable(['c', 'a']))).toEqual([false, true]);
    expect(await cache.deleteMany(iterable(['a', 'c']))).toEqual([true, false]);
  });

  it('to load', async () => {
    await putAll('a');
    const sourceFn = (keys) => keys.map((key) => key.toUpperCase());
    expect(await cache.getOrSetMany({ keys: iterable(['b', 'a']), sourceFn })).toEqual(['B', 'a']);
  });
});

it.each(['ab', { length: 1, 0: 'a' }, null])('%j is no batch', async (keys) => {
  await putAll('a');
  const calls = ['getMany', 'hasMany', 'setMany', 'deleteMany'].map(
    (name) => () => cache[name](keys),
  );
  for (const call of [...calls, () => cache.getOrSetMany({ keys, sourceFn: () => [] })])
    await expectRefusal(call, 'INVALID_ARGUMENT', 'an array or other iterable');
  expect(await cache.keys()).toEqual(['a']);
});

it('an iterable that throws halfway changes nothing', async () => {
  await putAll('a');
  function* keys() {
    yield 'a';
    throw new Error('halfway');
  }
  await expect(cache.deleteMany(keys())).rejects.toThrow('halfway');
  expect(await cache.keys()).toEqual(['a']);
});
