import { StoreError } from 'runcache-ts';
import { boom, range, sleep, tick } from '../support/helpers';
import {
  a,
  b,
  changes,
  errors,
  expectStoreError,
  join,
  mend,
  settle,
  slow,
  store,
} from './support';
import { takeErrors, useFleet } from './support';

useFleet();

/** Node 0 can read, but its removals fail. */
function refuseRemovals() {
  store.travel = (what, node) => node === 0 && /remove|revoke/.test(what) && Promise.reject(boom);
}

beforeEach(async () => {
  await a.set({ key: 'input', value: 0 });
  await a.set({ key: 'k', value: 'old', tags: ['t'], dependencies: ['input'] });
  await a.set({ key: 'child', value: 'old', dependencies: ['k'] });
  await a.getMany(['k', 'child']);
  await tick();
});

describe.each([
  ['a delete', () => a.delete('k')],
  ['a pattern delete', () => a.delete('k*')],
  ['a tag invalidation', () => a.invalidateByTag('t')],
  ['a dependency invalidation', () => a.invalidateByDependency('input')],
  ['a flush', () => a.flush()],
])('%s that rejects', (_, invalidate) => {
  beforeEach(async () => {
    refuseRemovals();
    await expectStoreError(invalidate());
  });

  test('hides what it covers on its node, and reaches the store once that answers', async () => {
    for (const key of ['k', 'child']) {
      await tick(2000);
      expect([await a.get(key), await b.get(key)]).toEqual([undefined, 'old']);
    }
    expect(new Set(takeErrors())).toEqual(new Set(['STORE_FAILED']));
    mend();
    await tick(1000);
    expect([await b.getMany(['k', 'child']), errors]).toEqual([[undefined, undefined], []]);
  });

  test.each([
    ['set', () => a.set({ key: 'k', value: 'new' })],
    ['load', () => a.getOrSet({ key: 'k', sourceFn: () => 'new', tags: ['t'] })],
    ['update', () => a.update('k', (value) => value ?? 'new')],
    ['source', () => a.set({ key: 'k', sourceFn: () => 'new' })],
  ])('does not take a later %s with it', async (_, write) => {
    mend();
    await settle<unknown>(write());
    await tick(5000);
    expect([await a.get('k'), await b.get('k')]).toEqual(['new', 'new']);
  });

  test('does not take a later write that rests on it indirectly', async () => {
    mend();
    await a.set({ key: 'later', value: 1, dependencies: ['child'] });
    await tick(5000);
    expect(await b.get('later')).toBe(1);
  });

  test('is tried once more at shutdown', async () => {
    mend();
    await settle(a.shutdown());
    expect(await join().get('k')).toBeUndefined();
  });

  test('is reported if it never gets through', async () => {
    await settle(a.shutdown());
    expect(errors.splice(0).map(({ message }) => message)).toEqual([
      expect.stringMatching(/\d invalidations? never reached it/),
    ]);
  });
});

test('a retry fires the events of the call', async () => {
  refuseRemovals();
  await expectStoreError(a.invalidateByTag('t'));
  const heard = changes(a);
  mend();
  await tick(250);
  expect(heard).toEqual(['tag_invalidation k t', 'dependency_invalidation child k']);
});

test('size() shares the retry of a pattern delete, so a later write stays', async () => {
  refuseRemovals();
  await expectStoreError(a.delete('k*'));
  const delays = [100, 500];
  store.travel = (what, node) => node === 0 && what === 'scan' && sleep(delays.shift() ?? 0);
  await tick(260);
  const counted = a.size();
  await tick(200);
  await a.set({ key: 'k', value: 'new' });
  await settle(counted);
  await tick(1000);
  expect(await b.get('k')).toBe('new');
});

test('a delete that lands after its timeout leaves a later source alone', async () => {
  slow(0, /remove/, 1500);
  await expectStoreError(a.delete('x'));
  mend();
  await settle(a.set({ key: 'x', sourceFn: () => 'later' }));
  await tick(1000);
  expect(await a.get('x')).toBe('later');
});

test('a change in place is not retried', async () => {
  refuseRemovals();
  await expectStoreError(a.pull('k'));
  mend();
  await tick(5000);
  expect(await a.get('k')).toBe('old');
});

test('repeats take one place in the queue, and a full queue says so', async () => {
  refuseRemovals();
  const rejects = (pattern) => expect(a.delete(pattern)).rejects.toThrow(StoreError);
  for (const pattern of Array(200).fill('same*')) await rejects(pattern);
  for (const index of range(99)) await rejects(`${index}*`);
  expect(errors).toEqual([]);
  await rejects('one more*');
  expect(takeErrors()).toEqual(['LIMIT_EXCEEDED']);
});
