import type { Cache } from '../../cache/cache';
import type { GetOrSetOptions, WithValueOptions } from '../../cache/options';
import { ignore, type Awaitable } from '../../util/promises';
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

const LINKED = { tags: ['t'], dependencies: ['input'] };

const beats =
  (invalidate: (cache: Cache) => Promise<unknown>, left?: string): Checks[string] =>
  async (fleet) => {
    const [a, b] = await fleet.pair();
    await b.set({ key: 'input', value: 1 });
    const finish = await startLoad(a, LINKED);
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
    const finish = await startLoad(a, LINKED);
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
    expectErrors(b);
    await equal('within the window', failing(), 'old');
    await b.delete('k');
    await refuses('after a delete', failing, 'TIMEOUT');
  },

  async 'a load that finds nothing ends the stale window in every cache'(fleet) {
    const [a, b] = await fleet.pair();
    const options = { key: 'k', ttl: 20, staleIfError: MINUTE };
    await a.getOrSet({ ...options, sourceFn: () => 'old' });
    await eventually('has', () => b.has('k'), false);
    await equal('the load', b.getOrSet({ ...options, sourceFn: () => undefined }), undefined);
    const failing = a.getOrSet({ ...options, sourceFn: () => Promise.reject(new Error()) });
    await equal('within the window', failing.catch(ignore), undefined);
  },

  async 'a load that finds nothing leaves a fresh value'(fleet) {
    const [a, store] = [await fleet.cache(), await fleet.witness()];
    await a.set({ key: 'k', value: 'fresh', ttl: MINUTE, staleIfError: MINUTE });
    await a.getOrSet({ key: 'k', sourceFn: () => undefined, force: true });
    await equal('what is stored', store.get('k'), 'fresh');
  },

  async 'caches that waited for a result that is not kept load side by side'(fleet) {
    const [first, ...others] = await Promise.all(range(4).map(() => fleet.cache()));
    const finish = await startLoad(first!, { ttl: () => 0 });
    const ends: (() => void)[] = [];
    const sourceFn = () => new Promise((end) => ends.push(() => end('own')));
    const waiting = others.map((cache) => cache.getOrSet({ key: 'k', sourceFn, ttl: () => 0 }));
    await sleep(200);
    await finish('first');
    await eventually('the sources that run at once', async () => ends.length, 3);
    for (const end of ends) end();
    await equal('the values', Promise.all(waiting), ['own', 'own', 'own']);
  },
});

type Options = Partial<WithValueOptions<GetOrSetOptions<string>, string>>;

type Finish = (value: Awaitable<string>) => Promise<string>;

/** Options that tag an entry with its own value. */
const LATE = { tags: (value: string) => [value] };
/** Longer than a tick of the clock, by which some stores order invalidations. */
const PAUSE = 5;

/** Starts a load of 'k'. Once its source is running, resolves to a function that finishes it. */
function startLoad(cache: Cache, options: Options): Promise<Finish> {
  return new Promise((started, failed) => {
    const sourceFn = () => new Promise<string>((end) => started((value) => (end(value), result)));
    const result = cache.getOrSet({ key: 'k', sourceFn, ...options });
    result.catch(failed);
  });
}

const during =
  (options: Options, act: (cache: Cache) => Promise<unknown>, left?: string): Checks[string] =>
  async (fleet) => {
    const [[a, b], store] = [await fleet.pair(), await fleet.witness()];
    const finish = await startLoad(a, options);
    await act(b);
    await equal("the waiting caller's value", finish('t'), 't');
    await equal('what is stored', store.get('k'), left);
  };

const force = (cache: Cache) => cache.getOrSet({ key: 'k', sourceFn: () => 'new', force: true });

export const loadControl = (): Checks => ({
  'a tag of the value beats a load': during(LATE, (cache) => cache.invalidateByTag('t')),
  'expiring a tag of the value beats a load': during(LATE, (cache) => cache.expireByTag('t')),
  'expiring a tag beats a load': during({ tags: ['t'] }, (cache) => cache.expireByTag('t')),
  'other tags do not beat a load': during(
    LATE,
    (cache) => Promise.all([cache.invalidateByTag('u'), cache.expireByTag('v')]),
    't',
  ),
  'force beats a load': during({}, force, 'new'),

  async 'a tag of the value does not beat a later load, and removes its entry'(fleet) {
    const [[a, b], store] = [await fleet.pair(), await fleet.witness()];
    const finish = await startLoad(a, LATE);
    await finish('u');
    await b.invalidateByTag(['t', 'u']);
    await b.expireByTag('t');
    await sleep(PAUSE);
    await store.getOrSet({ key: 'k', sourceFn: () => 't', ...LATE });
    await equal('what is stored', store.get('k'), 't');
    await b.invalidateByTag('t');
    await equal('after the invalidation', store.get('k'), undefined);
  },

  async 'force beats a refresh, and keeps the old value until it has a new one'(fleet) {
    const [[a, b], store] = [await fleet.pair(), await fleet.witness()];
    await a.set({ key: 'k', value: 'first', tags: ['t'] });
    const finishEarlier = await startLoad(a, { force: true });
    const finishLater = await startLoad(b, { force: true });
    await finishEarlier('old');
    await equal('meanwhile', store.get('k'), 'first');
    await finishLater('new');
    await equal('afterwards', store.get('k'), 'new');
  },

  async 'a TTL of 0 stores nothing, and frees the lease'(fleet) {
    const [a, { backend }] = [await fleet.cache(), await fleet.probe()];
    await equal('the value', a.getOrSet({ key: 'k', sourceFn: () => 1, ttl: () => 0 }), 1);
    await a.sync();
    const [cell] = await backend.read(['k:k'], 'head');
    await equal('the entry and the lease', [cell!.head, cell!.leasedFor], [undefined, undefined]);
  },

  async 'expireByTag keeps stale windows, and takes dependents'(fleet) {
    const [[a, b], store] = [await fleet.pair(), await fleet.witness()];
    await a.set({ key: 'k', value: 'old', tags: ['t'], staleIfError: MINUTE });
    await a.set({ key: 'plain', value: 1, tags: ['t'] });
    await a.set({ key: 'derived', value: 2, dependencies: ['k'] });
    await equal('expireByTag', b.expireByTag('t'), true);
    const values = store.getMany(['k', 'plain', 'derived']);
    await equal('what is fresh', values, [undefined, undefined, undefined]);
    await eventually("the writer's copy", () => a.has('k'), false);
    expectErrors(a);
    const failing = () => a.getOrSet({ key: 'k', sourceFn: () => Promise.reject(new Error()) });
    await equal('within the window', failing(), 'old');
    await a.invalidateByTag('t');
    await equal('after an invalidation', failing().catch(ignore), undefined);
  },
});

/** Serving a stale value reports the source's failure to `ERROR`, which would fail the check. */
function expectErrors(cache: Cache): void {
  cache.clearEventListeners({ event: 'error' });
  cache.on('error', ignore);
}
