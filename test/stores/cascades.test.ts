import { counter, sleep, tick } from '../support/helpers';
import {
  a,
  b,
  changes,
  join,
  mend,
  never,
  settle,
  slow,
  store,
  takeErrors,
  useFleet,
} from './support';

useFleet();

const CHAIN = ['root', 'child', 'grandchild'];

async function setChain() {
  await b.set({ key: 'root', value: 1, tags: ['t'] });
  await b.set({ key: 'child', value: 1, dependencies: ['root'] });
  await b.set({ key: 'grandchild', value: 1, dependencies: ['child'] });
  await b.getMany(CHAIN);
  await tick();
}

/** Node 0 dies once this many of its calls have reached the store. */
function dieAfter(count) {
  store.travel = (what, node) =>
    node === 0 && !/reply|notice/.test(what) && count-- <= 0 && never();
}

describe.each([
  ['a tag', () => a.invalidateByTag('t')],
  ['a delete', () => a.delete('root')],
  ['a dependency', () => a.invalidateByDependency('root')],
])('a node that dies while invalidating by %s', (_, invalidate) => {
  test.each([1, 2, 5, 6, 8])('leaves no dependent readable after %i calls', async (count) => {
    await setChain();
    dieAfter(count);
    await settle(invalidate());
    takeErrors();
    for (const cache of [b, join()])
      expect(await cache.getMany(['grandchild', 'child'])).toEqual([undefined, undefined]);
    expect(await b.size()).toBe(Number(await b.has('root')));
  });
});

test('what a dead node left void is not counted, and does not void later writes for ever', async () => {
  await setChain();
  dieAfter(1);
  await settle(a.invalidateByTag('t'));
  expect([await b.size(), takeErrors()]).toEqual([0, ['STORE_FAILED']]);
  const heard = changes(b);
  await b.get('grandchild');
  expect(heard).toEqual([
    'tag_invalidation root t',
    'dependency_invalidation child root',
    'dependency_invalidation grandchild root',
  ]);
  await b.set({ key: 'grandchild', value: 2, dependencies: ['child'] });
  expect(await b.get('grandchild')).toBe(2);
});

test("a tag's cell that the store has lost voids its entries", async () => {
  await setChain();
  store.cells.delete('t:t');
  expect(await a.getMany(CHAIN)).toEqual([undefined, undefined, undefined]);
});

test("invalidateByTag counts what another node's reader removed first", async () => {
  await setChain();
  slow(0, /watchers/, 50);
  const invalidated = a.invalidateByTag('t');
  await tick(10);
  await b.get('root');
  expect(await settle(invalidated)).toBe(true);
});

test('a source that is set during the sweep of a tag stays', async () => {
  await setChain();
  store.travel = (what) => what === 'watchers' && sleep(10);
  const invalidated = a.invalidateByTag('t');
  await tick(5);
  slow(0, /put/, 50);
  const set = a.set({ key: 'root', value: 2, sourceFn: () => 3 });
  await settle(Promise.all([invalidated, set]));
  mend();
  expect([await a.refetch('root'), await a.get('root')]).toEqual([true, 3]);
});

test('a delete beats a dependent that was set before it, however slowly', async () => {
  await a.set({ key: 'root', value: 1 });
  slow(0, /watch$/, 50);
  await settle(
    Promise.all([a.set({ key: 'child', value: 1, dependencies: ['root'] }), a.delete('root')]),
  );
  expect(await b.has('child')).toBe(false);
});

test('to delete a source that has yet to load takes its dependents', async () => {
  await a.set({ key: 'root', sourceFn: counter() });
  await b.set({ key: 'child', value: 1, dependencies: ['root'] });
  expect([await a.delete('root'), store.leftovers()]).toEqual([true, []]);
});

test.each([
  ['a first value', () => a.set({ key: 'input', value: 1, ttl: 100 })],
  ['expire', () => a.set({ key: 'input', value: 1 }).then(() => a.expire('input', 100))],
])('a deadline that %s brings takes older dependents, unread', async (_, giveDeadline) => {
  await b.set({ key: 'child', value: 1, dependencies: ['input'] });
  await giveDeadline();
  await tick(99);
  const heard = changes(b);
  await tick(1);
  expect([heard, store.leftovers()]).toEqual([['dependency_invalidation child input'], []]);
});

test('a refresh that returns the same primitive keeps the dependents', async () => {
  await a.set({ key: 'root', sourceFn: () => 'same', ttl: 100, autoRefetch: true });
  await b.set({ key: 'child', value: 1, dependencies: ['root'] });
  await tick(350);
  expect(await b.get('child')).toBe(1);
});
