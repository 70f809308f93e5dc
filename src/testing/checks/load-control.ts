import type { Cache } from '../../cache/cache';
import type { GetOrSetOptions, WithValueOptions } from '../../cache/options';
import { ignore } from '../../util/awaitable';
import { equal, eventually, MINUTE, sleep } from '../assertions';
import type { Checks } from '../fleet';

type Options = Partial<WithValueOptions<GetOrSetOptions<string>, string>>;

/** Options that tag an entry with its own value. */
const LATE = { tags: (value: string) => [value] };
/** Longer than a tick of the clock, by which some stores order invalidations. */
const PAUSE = 5;

/** Starts a load of 'k'. Once its source is running, resolves to a function that finishes it. */
function startLoad(cache: Cache, options: Options): Promise<(value: string) => Promise<string>> {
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
    await (
      await startLoad(a, LATE)
    )('u');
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
    // Serving a stale value reports the source's failure to `ERROR`, which is expected here.
    a.clearEventListeners({ event: 'error' });
    a.on('error', ignore);
    const failing = () => a.getOrSet({ key: 'k', sourceFn: () => Promise.reject(new Error()) });
    await equal('within the window', failing(), 'old');
    await a.invalidateByTag('t');
    await equal('after an invalidation', failing().catch(ignore), undefined);
  },
});
