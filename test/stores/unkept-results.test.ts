import { boom, range, sleep, tick } from '../support/helpers';
import { a, b, calls, changes, errors, join, mend, settle, store, takeErrors } from './support';
import { useFleet } from './support';

useFleet();

describe.each([
  ['with messages', 600, (open) => open],
  [
    'that polls',
    900,
    (open) => (feed) => ({ ...open({ ...feed, notice() {} }), nearTTL: 1000, catchUp: undefined }),
  ],
])('eight nodes on a store %s', (_, longest, alter) => {
  let nodes;
  let running: number;
  let most: number;

  beforeEach(() => {
    store.open = alter(store.open.bind(store));
    [nodes, running, most] = [range(8).map(() => join()), 0, 0];
  });

  function loadOnAll(result: () => unknown, options = {}) {
    const sourceFn = async () => {
      most = Math.max(most, ++running);
      await sleep(300);
      running--;
      return result();
    };
    const loads = nodes.map((cache) => cache.getOrSet({ key: 'k', sourceFn, ...options }));
    return settle(Promise.allSettled(loads));
  }

  async function expectSideBySide(value: unknown, options = {}) {
    const startedAt = Date.now();
    const results = await loadOnAll(() => value, options);
    expect(results).toEqual(nodes.map(() => ({ status: 'fulfilled', value })));
    expect(Date.now() - startedAt).toBeLessThanOrEqual(longest);
  }

  test('load side by side after a TTL of 0', () => expectSideBySide(null, { ttl: () => 0 }));

  test('load side by side after undefined, and leave nothing behind', async () => {
    await expectSideBySide(undefined, { tags: ['t'] });
    await tick(2000);
    expect(store.leftovers()).toEqual([]);
  });

  test('load side by side after undefined has dropped an expired value', async () => {
    await a.set({ key: 'k', value: 'old', ttl: 1, staleIfError: 60_000 });
    await tick(1);
    await expectSideBySide(undefined);
  });

  test('load side by side after a veto', async () => {
    for (const cache of nodes)
      cache.use((value, { operation }, next) => (operation === 'set' ? undefined : next(value)));
    await expectSideBySide('vetoed');
  });

  test('load side by side after a value that cannot be stored', async () => {
    await expectSideBySide(Symbol.iterator);
    expect(new Set(takeErrors())).toEqual(new Set(['BAD_ENTRY']));
  });

  test('take over a failing source one at a time, even just after such a result', async () => {
    await expectSideBySide(undefined);
    await tick();
    most = 0;
    await loadOnAll(() => Promise.reject(boom));
    expect(most).toBe(1);
  });

  test('store the next result that is kept', async () => {
    const results = [undefined];
    await loadOnAll(() => (results.length > 0 ? results.pop() : 'kept'));
    expect(await join().get('k')).toBe('kept');
  });

  test('share one more load after an invalidated one', async () => {
    const result = jest.fn(() => 'value');
    void sleep(100).then(() => a.delete('k'));
    await loadOnAll(result);
    expect(result).toHaveBeenCalledTimes(2);
  });
});

test('a load straight after one that kept nothing is stored', async () => {
  store.travel = (what) => /release|reply/.test(what) && sleep(5);
  await settle(a.getOrSet({ key: 'k', sourceFn: () => undefined }));
  await settle(a.getOrSet({ key: 'k', sourceFn: () => 'kept' }));
  expect(await settle(b.get('k'))).toBe('kept');
});

describe('a load that finds nothing', () => {
  const OLD = { key: 'k', value: 'old', ttl: 100, tags: ['t'], staleIfError: 60_000 };
  const findNothing = (cache, options = {}) =>
    settle(cache.getOrSet({ key: 'k', sourceFn: () => undefined, ...options }));
  /** Gives the stale value, if there is one. */
  const fallBack = (cache) =>
    settle(cache.getOrSet({ key: 'k', sourceFn: () => Promise.reject(boom) })).catch(() => 'none');

  test('drops the expired value, with no second event and no leftovers', async () => {
    await a.set(OLD);
    await tick();
    const heard = [a, b].map(changes);
    await b.get('k');
    await tick(100);
    await findNothing(b);
    await tick();
    expect([heard, store.leftovers()]).toEqual([[['expire k'], ['expire k']], []]);
    expect(await fallBack(a)).toBe('none');
  });

  test('drops it from a background refresh', async () => {
    await a.set({ ...OLD, staleWhileRevalidate: 60_000 });
    await tick(100);
    expect(await findNothing(a)).toBe('old');
    await tick();
    expect(await findNothing(b)).toBeUndefined();
  });

  test('drops a value that expires while the source runs', async () => {
    await a.set(OLD);
    await findNothing(a, { force: true, sourceFn: () => sleep(150) });
    expect(await fallBack(b)).toBe('none');
  });

  test.each(['another node', 'an outage'])('drops a fallback copy from %s', async (where) => {
    const cache = join({ staleIfStoreFails: true });
    const fail = () => (store.travel = () => Promise.reject(boom));
    await cache.set(OLD);
    await tick(100);
    if (where === 'an outage') fail();
    await findNothing(where === 'an outage' ? cache : a);
    await tick();
    fail();
    expect(await fallBack(cache)).toBe('none');
    errors.length = 0;
  });

  test('leaves a value that was written since it began', async () => {
    await a.set(OLD);
    await tick(100);
    store.travel = (what) => what === 'remove' && b.set({ ...OLD, value: 'new', ttl: 1 });
    await findNothing(a);
    await tick(10);
    expect([await fallBack(a), errors.splice(0).length]).toEqual(['new', 1]);
  });

  test("leaves another node's autoRefetch value", async () => {
    await a.set({ ...OLD, autoRefetch: true, sourceFn: () => undefined });
    await tick(150);
    await findNothing(b, { force: true });
    expect(await b.get('k')).toBe('old');
  });

  test('leaves the source that set attached', async () => {
    const results = ['back', undefined];
    await a.set({ ...OLD, sourceFn: () => results.pop() });
    await tick(100);
    expect([await fallBack(a), await fallBack(b)]).toEqual([undefined, 'none']);
    expect([await fallBack(a), await b.get('k')]).toEqual(['back', 'back']);
  });

  test('costs a plain miss no more than a TTL of 0 does', async () => {
    const seen = calls();
    await findNothing(a);
    await tick();
    expect(seen).toEqual(['read', 'lease', 'release']);
  });

  test('resolves even if the store fails', async () => {
    await a.set(OLD);
    await tick(100);
    store.travel = (what) => what === 'remove' && Promise.reject(boom);
    expect([await findNothing(a), takeErrors()]).toEqual([undefined, ['STORE_FAILED']]);
    mend();
  });
});
