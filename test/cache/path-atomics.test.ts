import { boxing, cache, delaying, expectRefusal, put, range } from '../support/helpers';
import { spin, tick, useFreshCache } from '../support/helpers';

useFreshCache();

it('start from nothing, and make the objects on the way', async () => {
  expect(await cache.incrPath('k', 'stats.views')).toBe(1);
  expect(await cache.incrPath('k', 'stats.views', -3.5)).toBe(-2.5);
  expect(await cache.pushPath('k', 'stats.log', 'a', 'b')).toBe(2);
  expect(await cache.pushPath('k', 'stats.log', ['c'])).toBe(3);
  expect(await cache.get('k')).toEqual({ stats: { views: -2.5, log: ['a', 'b', ['c']] } });
});

it('reach into arrays, and leave what an earlier reader holds as it was', async () => {
  const value = { rows: [{ count: 1, seen: [] }] };
  await put('k', { value });
  await cache.incrPath('k', 'rows.0.count');
  await cache.pushPath('k', 'rows.0.seen', 7);
  expect(await cache.get('k')).toEqual({ rows: [{ count: 2, seen: [7] }] });
  expect(value).toEqual({ rows: [{ count: 1, seen: [] }] });
});

it('lose nothing when many run at once in a namespace, under slow middleware', async () => {
  cache.use(boxing);
  cache.use(delaying('set', 30, 10, 20));
  const view = cache.namespace('n');
  const calls = range(20).flatMap((n) => [view.incrPath('k', 'n'), view.pushPath('k', 'list', n)]);
  await tick(100);
  expect(await Promise.all(calls)).toEqual(range(20).flatMap((n) => [n + 1, n + 1]));
  expect(await view.get('k')).toEqual({ n: 20, list: range(20) });
});

it('give a TTL only to an entry that they create', async () => {
  await cache.incrPath('k', 'n', 1, { ttl: 100 });
  spin(40);
  await cache.incrPath('k', 'n', 1, { ttl: 900 });
  await cache.pushPath('k', 'list', 1);
  expect(await cache.getTtl('k')).toBe(60);
});

it.each([
  [() => cache.incrPath('k', 'name'), 'WRONG_TYPE', "not a number at 'name'"],
  [() => cache.incrPath('k', 'none'), 'WRONG_TYPE', "not a number at 'none'"],
  [() => cache.pushPath('k', 'name', 1), 'WRONG_TYPE', "not an array at 'name'"],
  [() => cache.incrPath('k', 'name.length'), 'WRONG_TYPE', 'an object all along the path'],
  [() => cache.incrPath('k', 'n', NaN), 'INVALID_ARGUMENT', '`by`'],
  [() => cache.incrPath('k', '__proto__.n'), 'INVALID_ARGUMENT', '`path`'],
  [() => cache.pushPath('k', '', 1), 'INVALID_ARGUMENT', '`path`'],
])('refuse %s, and change nothing', async (call, code, message) => {
  await put('k', { value: { name: 'Ada', none: null } });
  await expectRefusal(call, code, message);
  expect(await cache.get('k')).toEqual({ name: 'Ada', none: null });
});
