// Copies of one major version share `RunCache`, so a store or `syncTabs` can meet the core of
// another release. These lists are what version 1.0.0 uses across that line, and offers across it.
import { createCache } from 'runcache-ts';
import { CORE } from '../../src/cache/core';
import { PERSISTENCE } from '../../src/cache/persistence';
import { SharedMemoryStore } from '../stores/shared-memory-store';
import { boxing, counter, tick } from '../support/helpers';

const OF_THE_CORE = {
  core: 'beforeSetUp counts hold settings store waiting whenReady',
  'core.bus': 'defer deliver emit emitFor hears hearsKey listeners on report',
  'core.memory':
    'amend attach delete deleteMatching dependsOn flush invalidateDependents invalidateTag keys ' +
    'openTicket read record size write',
  'core.memory.tickets': 'cancel close dependingOn keys on open supersede tagged',
  'core.memory.entries.table': 'details entry slotOf value',
  'core.memory.entries.relations': 'dependents',
  'core.pipeline': 'decode delete tier',
  'core.refresher': 'refreshIfDue',
  persistence: 'follower saveAgain',
};

const OF_A_STORE = {
  store:
    'amend attach close delete deleteMatching dependsOn drain flush invalidateDependents ' +
    'invalidateTag keys load near read ready record restart size sources sync write',
  'store.near': 'entries hit read setLimits setSizeOf',
  'store.near.entries': 'table',
  'store.near.entries.table': 'bytes details key size ttl value',
  'store.sources': 'entries read',
  'store.sources.entries': 'table wakeIn',
  'store.sources.entries.table': 'slotOf',
};

/** A part of a store, without the members that it has gained since. */
function asReleased(part, path) {
  const members = OF_A_STORE[path].split(' ').map((name) => {
    const inner = `${path}.${name}`;
    const get = () => {
      if (inner in OF_A_STORE) return asReleased(part[name], inner);
      return typeof part[name] === 'function' ? part[name].bind(part) : part[name];
    };
    return [name, { get }];
  });
  return Object.defineProperties({}, Object.fromEntries(members));
}

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

test.each(Object.entries({ ...OF_THE_CORE, ...OF_A_STORE }))(
  '%s keeps its members',
  (path, names) => {
    const cache = createCache({ store: new SharedMemoryStore() });
    const parts = { core: cache[CORE], persistence: cache[PERSISTENCE], store: cache[CORE].store };
    const part = path.split('.').reduce((parent, name) => parent[name], parts);
    expect(names.split(' ').filter((name) => !(name in part))).toEqual([]);
  },
);

test.each([
  ['without', []],
  ['with', [boxing]],
])('the core needs no more of a store than that, %s middleware', async (_, chain) => {
  const store = new SharedMemoryStore();
  const attachTo = (core) => asReleased(store.attachTo(core), 'store');
  const cache = createCache({ store: { attachTo }, maxEntries: 10 });
  chain.forEach(cache.use);
  await tick();

  await cache.set({ key: 'plain', value: 1, ttl: 1000, tags: ['t'] });
  await cache.set({ key: 'fresh', sourceFn: counter(), ttl: 100, autoRefetch: true });
  expect(await cache.getOrSet({ key: 'plain', sourceFn: () => 0 })).toBe(1);
  expect([await cache.get('plain'), await cache.incr('plain')]).toEqual([1, 2]);
  await tick(150);
  expect(await cache.get('fresh')).toBe(2);
  expect([await cache.invalidateByTag('t'), cache.getStats().entries]).toEqual([true, 1]);
  await cache.shutdown();
});
