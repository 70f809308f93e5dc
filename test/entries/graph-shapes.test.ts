import {
  cache,
  present,
  put,
  putRefreshing,
  range,
  record,
  sleep,
  tick,
  useFreshCache,
} from '../support/helpers';
import { IS_LONG } from '../support/run-length';

useFreshCache();

// Either is deeper than the call stack, so a walk that recurses would overflow it.
const DEPTH = IS_LONG ? 100_000 : 20_000;

describe(`a chain ${DEPTH.toLocaleString('en')} deep`, () => {
  const last = `k${DEPTH}`;

  test('that is declared is searched and removed', async () => {
    void put('k0');
    for (const index of range(DEPTH)) void put(`k${index + 1}`, { dependencies: [`k${index}`] });
    let events = 0;
    cache.onDependencyInvalidation(
      ({ dependencyKey }) => (events += Number(dependencyKey === 'k0')),
    );
    expect(await cache.isDependencyOf(last, 'k0')).toBe(true);
    await cache.delete('k0');
    expect([events, await cache.has('*')]).toEqual([DEPTH, false]);
  }, 300_000);

  test('of lazy sources loads, and follows its root', async () => {
    const sourceFn = async ({ key, get }) => (await get(`k${key.slice(1) - 1}`)) + 1;
    void put('k0', { value: 0 });
    for (const index of range(DEPTH)) void cache.set({ key: `k${index + 1}`, sourceFn });
    expect(await cache.get(last)).toBe(DEPTH);
    await put('k0', { value: 1 });
    expect(await cache.get(last)).toBe(DEPTH + 1);
  }, 300_000);
});

describe('a cycle', () => {
  beforeEach(async () => {
    for (const [key, input] of ['ac', 'ba', 'cb']) await put(key, { dependencies: [input] });
  });

  test.each([
    ['delete', () => cache.delete('a'), []],
    ['an overwrite', () => put('a'), ['a']],
    ['invalidateByDependency', () => cache.invalidateByDependency('a'), ['a']],
  ])('ends under %s', async (_, change, left) => {
    const heard = record('dependency_invalidation');
    await change();
    expect(await present('a', 'b', 'c')).toEqual(left);
    expect(heard).toEqual(['dependency_invalidation b a', 'dependency_invalidation c a']);
  });

  test('ends a search', async () => {
    expect([await cache.isDependencyOf('a', 'b'), await cache.isDependencyOf('a', 'x')]).toEqual([
      true,
      false,
    ]);
  });
});

describe.each([
  ['instant', 0],
  ['slow', 1],
])('with %s sources, reloads settle', (_, delay) => {
  let calls;
  beforeEach(() => void (calls = 0));

  /** Returns a new value each time. It hangs at last, so an endless loop fails and does not spin. */
  const changing = (work?) => async (context) => {
    if (++calls > 500) await new Promise(() => {});
    if (delay) await sleep(delay);
    await work?.(context);
    return calls;
  };
  const add = (key, sourceFn, options = {}) =>
    putRefreshing(key, sourceFn, { value: 0, ttl: 1000, ...options });

  async function expectSettled() {
    for (const period of [1, 2, 3]) {
      await tick(1000);
      expect(calls).toBeLessThan(40 * period);
    }
    expect(calls).toBeGreaterThan(0);
  }

  test('in a declared cycle', async () => {
    for (const [key, input] of ['ac', 'ba', 'cb'])
      await add(key, changing(), { dependencies: [input] });
    await expectSettled();
  });

  test.each(['ab ba', 'ab bc ca'])('in the cycle %s read through `get`', async (edges) => {
    for (const [key, input] of edges.split(' ')) {
      await add(
        key,
        changing(({ get }) => get(input).catch(() => {})),
      );
    }
    await expectSettled();
  });

  test('when a source overwrites its own input', async () => {
    await put('input');
    await add(
      'a',
      changing(() => put('input')),
      { dependencies: ['input'] },
    );
    await expectSettled();
  });

  test.each([
    ['LRU', 1],
    ['LRU', 2],
    ['LFU', 2],
    ['LFU', 3],
  ] as const)('in an %s cache of %d, with three inputs', async (evictionPolicy, maxEntries) => {
    await cache.configure({ evictionPolicy, maxEntries });
    const inputs = ['x', 'y', 'z'];
    const loadInputs = async () => {
      for (const key of inputs) await cache.getOrSet({ key, sourceFn: () => key });
    };
    await add('a', changing(loadInputs), { dependencies: inputs });
    // Under LFU the entry now stays, and its inputs evict one another.
    await Promise.all(range(10).map(() => cache.get('a')));
    await expectSettled();
  });
});
