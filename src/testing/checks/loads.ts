import type { Cache } from '../../cache/cache';
import { ignore } from '../../util/awaitable';
import { equal, eventually, MINUTE, range, refuses, sameItems, sleep } from '../assertions';
import type { Can, Checks } from '../fleet';

/** A source that returns 1, 2, 3 and so on. */
function counter(delay = 0) {
  const source = {
    calls: 0,
    sourceFn: async () => {
      const call = ++source.calls;
      await sleep(delay);
      return call;
    },
  };
  return source;
}

/** Starts a load of 'k'. Once its source is running, resolves to a function that finishes it. */
function startLoad(cache: Cache): Promise<(value: unknown) => Promise<unknown>> {
  return new Promise((started, failed) => {
    const sourceFn = () => new Promise((end) => started((value) => (end(value), result)));
    const result = cache.getOrSet({ key: 'k', sourceFn, tags: ['t'], dependencies: ['input'] });
    result.catch(failed);
  });
}

const beats =
  (invalidate: (cache: Cache) => Promise<unknown>, left?: string): Checks[string] =>
  async (fleet) => {
    const [a, b] = await fleet.pair();
    await b.set({ key: 'input', value: 1 });
    const finish = await startLoad(a);
    await invalidate(b);
    await equal("the waiting caller's value", finish('old'), 'old');
    await equal('what is stored', Promise.all([a.get('k'), b.get('k')]), [left, left]);
  };

export const loads = (can: Can): Checks => ({
  async [`a cold key costs one source call ${can.atomicity ? 'in all' : 'a cache at most'}`](
    fleet,
  ) {
    const caches = await Promise.all(range(3).map(() => fleet.cache()));
    const source = counter(30);
    const values = await Promise.all(
      [...caches, ...caches].map((cache) =>
        cache.getOrSet({ key: 'k', sourceFn: source.sourceFn }),
      ),
    );
    await equal("each cache's callers", values.slice(0, 3), values.slice(3));
    if (can.atomicity) await equal('calls and values', [source.calls, ...new Set(values)], [1, 1]);
    else await equal('at most three calls', source.calls <= 3, true);
  },

  async 'a cache waits for a load under way, and takes over if it fails'(fleet) {
    const [a, b] = await fleet.pair();
    const finish = await startLoad(a);
    const source = counter();
    const waiting = b.getOrSet({ key: 'k', sourceFn: source.sourceFn });
    await sleep(30);
    await equal('calls meanwhile', source.calls, 0);
    await finish(Promise.reject(new Error('The source is down'))).catch(ignore);
    await equal("the waiter's own value", waiting, 1);
  },

  'a delete beats a load': beats((cache) => cache.delete('k')),
  'an overwrite beats a load': beats((cache) => cache.set({ key: 'k', value: 'new' }), 'new'),
  'a tag beats a load': beats((cache) => cache.invalidateByTag('t')),
  'invalidateByDependency beats a load': beats((cache) => cache.invalidateByDependency('input')),
  'a change to an input beats a load': beats((cache) => cache.set({ key: 'input', value: 2 })),
  ...(can.listing && {
    'a pattern delete beats a load': beats((cache) => cache.delete('k*')),
    'a flush beats a load': beats((cache) => cache.flush()),
  }),

  async 'wrap and getOrSetMany load only what no cache has stored'(fleet) {
    const [a, b] = await fleet.pair();
    await a.wrap((id: string) => `a ${id}`, { key: (id) => id })('x');
    const asked: string[] = [];
    const sourceFn = (keys: string[]) => (asked.push(...keys), keys.map((key) => `b ${key}`));
    const values = b.getOrSetMany({ keys: ['x', 'y', 'z'], sourceFn });
    await equal('the values', values, ['a x', 'b y', 'b z']);
    await sameItems('the keys asked for', asked, ['y', 'z']);
  },

  async 'a source attaches to the stored value, and refetch replaces it'(fleet) {
    const [a, b] = await fleet.pair();
    await a.set({ key: 'k', value: 'stored' });
    await b.set({ key: 'k', sourceFn: () => 'loaded' });
    await equal('after the set', b.get('k'), 'stored');
    await equal('refetch with no source', a.refetch('k'), false);
    await equal('refetch', b.refetch('k'), true);
    await eventually('the other cache', () => a.get('k'), 'loaded');
  },

  async 'autoRefetch refreshes the stored value with no reader'(fleet) {
    const [a, store] = [await fleet.cache(), await fleet.witness()];
    await a.set({ key: 'k', sourceFn: counter().sourceFn, ttl: 30, autoRefetch: true });
    await eventually('a third value', async () => (await store.get<number>('k'))! >= 3, true);
  },

  async "another cache's expired value serves a stale window, until it is deleted"(fleet) {
    const [a, b] = await fleet.pair();
    const options = { key: 'k', ttl: 20, staleIfError: MINUTE };
    await a.getOrSet({ ...options, sourceFn: () => 'old' });
    await eventually('has', () => b.has('k'), false);
    const failing = () =>
      b.getOrSet({ ...options, timeout: 50, sourceFn: () => new Promise(ignore) });
    // Serving a stale value reports the source's failure to `ERROR`, which is expected here.
    b.clearEventListeners({ event: 'error' });
    b.on('error', ignore);
    await equal('within the window', failing(), 'old');
    await b.delete('k');
    await refuses('after a delete', failing, 'TIMEOUT');
  },
});
