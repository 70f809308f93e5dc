import { createTypedCache, glob, RunCache } from 'runcache-ts';
import { attach, disk, restart } from '../snapshots/support';
import {
  boxing,
  cache,
  delaying,
  expectRefusal,
  put,
  record,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

const open = (...names) => names.map((name) => cache.namespace(name));
const putIn = (view, key, options = {}) => view.set({ key, value: key, ...options });
const keysOf = (...views) => Promise.all(views.map((view) => view.keys()));

describe.each([
  ['a', 'ab'],
  ['a', 'a:b'],
  ['a*', 'ab'],
  ['*', 'a'],
  ['a', 'A'],
  ['a', ' a'],
  ['a', 'a\x1f'],
  ['A', '%41;'],
])('the namespaces %j and %j', (...names) => {
  test.each([
    ['flush', (view) => view.flush()],
    ['delete', (view) => view.delete('*')],
    ['invalidateByTag', (view) => view.invalidateByTag('T')],
    ['invalidateByDependency', (view) => view.invalidateByDependency('input')],
  ])('stay apart under %s, after a snapshot too', async (_, clear) => {
    const [one, other] = open(...names);
    await attach(disk());
    for (const view of [one, other, cache]) {
      await putIn(view, 'k', { tags: ['t'], dependencies: ['input'] });
    }
    await restart();
    await clear(one);
    expect([await keysOf(one, other), await cache.get('k')]).toEqual([[[], ['k']], 'k']);
  });
});

test('a name and a key cannot run together', async () => {
  const [a, ab] = open('a', 'a:b');
  await Promise.all([a.incr('b:c'), ab.incr('c'), a.namespace('b').incr('c'), cache.incr('a:b:c')]);
  expect(await cache.get('*')).toEqual([1, 1, 1, 1]);
  await expectRefusal(() => cache.namespace(''), 'INVALID_ARGUMENT', '`name`');
});

test('a namespace sees its own keys, without the prefix', async () => {
  const [a, b] = open('a', 'b');
  cache.use(boxing);
  await Promise.all([put('k'), putIn(b, 'k'), putIn(a, 'k', { tags: ['t'], dependencies: ['d'] })]);
  for (const key of ['*', glob('?'), /^k$/]) expect(await a.get(key)).toEqual(['k']);
  expect([await a.size(), await a.findKeys({ value: 'k' })]).toEqual([1, ['k']]);
  expect(await a.entries()).toEqual([['k', 'k']]);
  expect((await a[Symbol.asyncIterator]().next()).value).toEqual(['k', 'k']);
  expect(await a.inspect('k')).toMatchObject({ key: 'k', tags: ['t'], dependencies: ['d'] });
  expect([await a.pull('k'), await cache.size()]).toEqual(['k', 2]);
});

test("a source reads in its entry's namespace", async () => {
  const [a] = open('a');
  await Promise.all([put('input', { value: 'outer' }), putIn(a, 'input', { value: 1 })]);
  await a.set({ key: 'k', sourceFn: async ({ key, get }) => key + (await get('input')) });
  expect(await a.get('k')).toBe('k1');
  await a.incr('input');
  expect(await a.get('k')).toBe('k2');
});

test('listeners hear, and are cleared in, their own namespace only', async () => {
  const [a, b] = open('a', 'b');
  const heard = [];
  a.subscribe('*', ({ type, key }) => heard.push([type, key]));
  a.onTagInvalidation(({ tag }) => heard.push(tag));
  expect(b.clearEventListeners()).toBe(false);
  for (const view of [b, a]) {
    await putIn(view, 'k', { tags: ['t'] });
    await view.invalidateByTag('t');
    await view.flush();
  }
  expect(heard).toEqual([['set', 'k'], ['tag_invalidation', 'k'], 't', ['flush', undefined]]);
});

test("from outside, a namespace's flush is the deletion of its entries", async () => {
  const [inner] = open('inner');
  await putIn(inner, 'k');
  const [stored] = await cache.keys();
  const [outside, inside] = [record(), []];
  inner.subscribe('k', ({ type }) => inside.push(type));
  await inner.flush();
  expect([outside, inside]).toEqual([[`delete ${stored}`], ['flush']]);
});

test("a flush beats its own namespace's slow writes, and no others", async () => {
  const [a, b] = open('a', 'b');
  cache.use(delaying('set', 10, 10));
  const writes = Promise.all([putIn(a, 'k'), putIn(b, 'k'), a.flush()]);
  await tick(10);
  expect(await writes).toEqual([false, true, undefined]);
});

test('namespaces share the limits, and later settings', async () => {
  const [a, b] = open('a', 'b');
  await cache.configure({ maxEntries: 1, evictionPolicy: 'LRU', defaultTTL: 10 });
  await Promise.all([putIn(a, 'k'), putIn(b, 'k')]);
  expect([await keysOf(a, b), await b.getTtl('k')]).toEqual([[[], ['k']], 10]);
});

test('a typed cache is a view of the same entries', async () => {
  await cache.namespace('a').createTypedCache().incr('n');
  await createTypedCache().incr('n', 5);
  expect([await cache.namespace('a').get('n'), await RunCache.pull('n')]).toEqual([1, 5]);
});
