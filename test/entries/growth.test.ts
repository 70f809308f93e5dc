// The work is counted in steps. The `growth` benchmark times it.
import { PendingWrites } from '../../src/entries/pending-writes';
import { Relations } from '../../src/entries/relations';
import { Load } from '../../src/sources/load';
import { Ring } from '../../src/structures/ring';
import { Sweeps } from '../../src/tabs/journal';
import { wildcard } from '../../src/patterns/pattern';
import {
  boxing,
  cache,
  counter,
  expectRefusal,
  put,
  range,
  record,
  sleep,
  spin,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

const N = 500;

/** Counts the items that any walk through a list of pending writes comes to. */
function countSteps() {
  const steps = { count: 0 };
  for (const name of ['findEarlier', 'forEach'] as const) {
    const walk = Ring.prototype[name];
    jest.spyOn(Ring.prototype, name).mockImplementation(function (visit) {
      return walk.call(this, (item) => (steps.count++, visit(item))) as never;
    });
  }
  return steps;
}

test.each([
  ['getOrSet', () => cache.getOrSet({ key: 'k', sourceFn: () => sleep(5).then(() => 1) })],
  ['set', (value) => put('k', { value })],
  ['a tagged set', (value) => put('k', { value, tags: [`t${value}`] })],
  ['an eager set', (value) => cache.set({ key: 'k', sourceFn: () => value, eager: true })],
  [
    'mixed calls',
    (i) => [cache.incr, put, cache.delete, cache.get][i % 4]('k', i % 4 ? undefined : 1),
  ],
])('a crowd of %s on one key takes a few steps each', async (_, call) => {
  cache.use(boxing);
  const steps = countSteps();
  const calls = Promise.allSettled(range(N).map((index) => call(index)));
  await tick(5);
  await calls;
  expect(steps.count).toBeLessThan(10 * N);
});

describe('dependents that have lost their values', () => {
  const derive = (key, input) =>
    cache.getOrSet({ key, sourceFn: counter(), dependencies: [input] });

  test('are not visited again', async () => {
    await put('version', { value: 0 });
    for (const index of range(N)) await derive(`k${index}`, 'version');
    await cache.incr('version');
    await cache.get('k7');
    const visits = jest.spyOn(Relations.prototype, 'suspend');
    await cache.incr('version');
    expect([visits.mock.calls, await cache.peek('k7')]).toEqual([[['version', 'k7']], undefined]);
  });

  test('still pass a change on to what comes to depend on them', async () => {
    await put('root');
    await derive('a', 'root');
    await derive('b', 'a');
    await put('root');
    await put('leaf', { dependencies: ['b'] });
    await put('root');
    expect(await cache.has('leaf')).toBe(false);
  });

  test('still count as dependents, and go when they are invalidated', async () => {
    await put('root');
    await derive('a', 'root');
    await put('root');
    expect(await cache.isDependencyOf('a', 'root')).toBe(true);
    expect([await cache.invalidateByDependency('root'), await cache.has('a')]).toEqual([
      true,
      false,
    ]);
  });
});

test('a set that an input has outdated is not visited again, but to remove its source', async () => {
  await put('input');
  const write = cache.set({ key: 'k', sourceFn: counter(5), eager: true, dependencies: ['input'] });
  await put('input');
  const cancel = jest.spyOn(PendingWrites.prototype, 'discardValue');
  await put('input');
  expect(cancel).not.toHaveBeenCalled();
  await cache.invalidateByDependency('input');
  await tick(5);
  expect([await write, await cache.has('k')]).toEqual([false, false]);
});

describe('a chain of sources', () => {
  const link = (index, input = `k${index - 1}`) =>
    cache.set({ key: `k${index}`, sourceFn: ({ get }) => get(input) });

  test.each([
    ['foot', range(N)],
    ['head', range(N).reverse()],
  ])('that is read from its %s is checked for cycles in a few steps each', async (_, order) => {
    await cache.set({ key: 'k0', sourceFn: counter(5) });
    for (const index of range(N).slice(1)) await link(index);
    let steps = 0;
    const { waitFor } = Load.prototype;
    jest.spyOn(Load.prototype, 'waitFor').mockImplementation(function (input) {
      const { add } = Set.prototype;
      Set.prototype.add = function (item) {
        return (steps++, add.call(this, item));
      };
      try {
        waitFor.call(this, input);
      } finally {
        Set.prototype.add = add;
      }
    });
    const values = Promise.all(order.map((index) => cache.get(`k${index}`)));
    await tick(5);
    expect(await values).toEqual(Array(N).fill(1));
    expect(steps).toBeLessThan(10 * N);
  });

  test('that closes on itself is refused', async () => {
    await link(0, 'k9');
    for (const index of range(10).slice(1)) await link(index);
    await expect(cache.get('k4')).rejects.toMatchObject({ code: 'SOURCE_FAILED' });
  });
});

describe('with the timer late', () => {
  test('a read expires its own overdue inputs, and few others', async () => {
    for (const index of range(N)) {
      await put(`input${index}`, { ttl: 100 + index });
      await put(`middle${index}`, { dependencies: [`input${index}`] });
      await put(`view${index}`, { dependencies: [`middle${index}`] });
    }
    await put('unrelated', { dependencies: ['lasting'] });
    spin(100 + N);
    expect([await cache.get(`view${N - 1}`), await cache.get('unrelated')]).toEqual([
      undefined,
      'unrelated',
    ]);
    expect(cache.getStats().expirations).toBeLessThan(50);
  });

  /** More than one slice of entries, on a clock that moves as they expire. */
  async function fillAndOutlive(view) {
    for (const index of range(3000)) await view.set({ key: `k${index}`, value: 1, ttl: 100 });
    cache.on('expire', () => spin(1));
    spin(100);
  }

  test.each([
    ['the cache', () => cache],
    ['a namespace', () => cache.namespace('n')],
  ])('the size of %s counts nothing that has expired', async (_, open) => {
    await fillAndOutlive(open());
    expect(await open().size()).toBe(0);
  });

  test('REJECT takes a write in place of what has expired, and no more than fits', async () => {
    await cache.configure({ maxBytes: 3000, sizeOf: (value) => value, evictionPolicy: 'REJECT' });
    await fillAndOutlive(cache);
    expect(await put('big', { value: 2900 })).toBe(true);
    await expectRefusal(() => put('more', { value: 101 }), 'LIMIT_EXCEEDED', 'full');
  });
});

test('a namespace cleans up after itself alone, among many that are busy', async () => {
  const tenants = range(100).map((index) => cache.namespace('tenants').namespace(`${index}`));
  const flushed = [];
  tenants.forEach((tenant, index) => tenant.on('flush', () => flushed.push(index)));
  const loads = tenants.map((tenant) => tenant.getOrSet({ key: 'k', sourceFn: counter(5) }));
  const heard = record('flush');
  await tenants[1].flush();
  expect([tenants[2].clearEventListeners(), tenants[2].clearEventListeners()]).toEqual([
    true,
    false,
  ]);
  await tick(5);
  await Promise.all(loads);
  expect([flushed, heard, await tenants[1].has('k'), await cache.size()]).toEqual([
    [1],
    [],
    false,
    99,
  ]);
  await cache.namespace('tenants').flush();
  expect(flushed).toHaveLength(100);
});

test('a write from another tab meets only the pattern deletes that may cover it', () => {
  const sweeps = new Sweeps();
  const test = jest.fn(() => false);
  const at = (at) => ({ at, tab: 't' });
  for (const index of range(N)) {
    sweeps.add(at(index), { ...wildcard('*x'), test });
    sweeps.add(at(N + index), { ...wildcard(`user:${index}:*`), test });
  }
  sweeps.add(at(N), wildcard('user:7:*'));
  expect([
    sweeps.coveredAfter('user:7:a', at(N - 2)),
    sweeps.coveredAfter('user:7:a', at(N)),
  ]).toEqual([true, false]);
  expect(test.mock.calls.length).toBeLessThan(10);
});
