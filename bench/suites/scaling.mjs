// Each operation has the same matches at both sizes; only the unrelated entries or listeners grow.
import assert from 'node:assert/strict';
import { makeKeys, TTL, VALUE as value } from '../data.mjs';
import { importBuild } from '../harness/build.mjs';
import { timePerCall } from '../harness/measure.mjs';

const { createCache, EVENT, EvictionPolicy, syncTabs } = await importBuild('index');

const GROWTH = { small: 1, large: 10 };
const GROUP_SIZE = 10;
const GROUPS_USED = 50;

/** Fills a cache with groups of entries, and picks some groups from all over it. */
async function groupedCache(entries, optionsFor = () => ({})) {
  const groups = makeKeys(Math.ceil(entries / GROUP_SIZE), (i) => `group:${i}`);
  assert.ok(groups.length >= GROUPS_USED, `--entries must be ${GROUPS_USED * GROUP_SIZE} or more`);
  const stride = Math.floor(groups.length / GROUPS_USED);
  const used = Array.from({ length: GROUPS_USED }, (_, i) => groups[i * stride]);
  const cache = createCache();

  async function store(names) {
    for (const group of names) {
      for (let member = 0; member < GROUP_SIZE; member++) {
        await cache.set({ key: `${group}:${member}`, value, ...optionsFor(group, member) });
      }
    }
  }
  await store(groups);

  // Under new names: V8's Map slows down for a key that is deleted and added again and again.
  let next = groups.length;
  function restore() {
    used.splice(0, GROUPS_USED, ...makeKeys(GROUPS_USED, () => `group:${next++}`));
    return store(used);
  }
  return { cache, used, restore };
}

async function prefixPattern(entries) {
  const { cache, used } = await groupedCache(entries);
  const patterns = makeKeys(GROUPS_USED, (i) => `${used[i]}:*`);
  assert.equal((await cache.get(patterns[0])).length, GROUP_SIZE);
  return timePerCall((i) => cache.get(patterns[i % GROUPS_USED]));
}

/** Times `remove(cache, group)`, which must take the whole group with it. */
const removal = (optionsFor, remove) => async (entries) => {
  const { cache, used, restore } = await groupedCache(entries, optionsFor);
  const call = (i) => remove(cache, used[i % GROUPS_USED]);
  const time = await timePerCall(call, { restore, batch: GROUPS_USED });

  const hasLastMember = () => cache.has(`${used[0]}:${GROUP_SIZE - 1}`);
  assert.equal(await hasLastMember(), false);
  await restore();
  assert.equal(await hasLastMember(), true);
  return time;
};

const tagInvalidation = removal(
  (group) => ({ tags: [group] }),
  (cache, group) => cache.invalidateByTag(group),
);

const cascade = removal(
  (group, member) => (member === 0 ? {} : { dependencies: [`${group}:${member - 1}`] }),
  (cache, group) => cache.delete(`${group}:0`),
);

async function lfuEviction(entries) {
  const cache = createCache({ maxEntries: entries, evictionPolicy: EvictionPolicy.LFU });
  const residents = makeKeys(entries, (i) => `resident:${i}`);
  for (const [i, key] of residents.entries()) {
    await cache.set({ key, value });
    for (let reads = 0; reads < i % 8; reads++) await cache.get(key);
  }
  // An eighth of the entries were never read. Newcomers replace those, and are long gone when their
  // key comes round again.
  const keys = makeKeys(entries);
  const time = await timePerCall((i) => cache.set({ key: keys[i % entries], value }));
  assert.deepEqual([await cache.has(residents[0]), await cache.has(residents[7])], [false, true]);
  return time;
}

const eviction = (evictionPolicy, ttlAt) => async (entries) => {
  const cache = createCache({ maxEntries: entries, evictionPolicy });
  // Going round more keys than fit, nearly all have been evicted before they come up again.
  const keys = makeKeys(4 * entries);
  const set = (i) => cache.set({ key: keys[i % keys.length], value, ttl: ttlAt?.(i) });
  for (let i = 0; i < entries; i++) await set(i);
  cache.resetStats();

  const time = await timePerCall((i) => set(entries + i));
  const { sets, evictions } = cache.getStats();
  assert.ok(evictions > 0.95 * sets);
  return time;
};

/** Each deadline is later than the last, so that every eviction sifts through the whole heap. */
const ttlEviction = eviction(EvictionPolicy.TTL, (i) => TTL + i);

/** What the same churn costs the engine, as its `Map` outgrows the processor's cache. */
async function bareMap(entries) {
  const keys = makeKeys(4 * entries);
  const map = new Map(keys.slice(0, entries).map((key) => [key, value]));
  return timePerCall(async (i) => {
    const key = keys[(entries + i) % keys.length];
    if (!map.has(key)) map.set(key, value).delete(keys[i % keys.length]);
  });
}

async function event(entries) {
  const { cache, used } = await groupedCache(entries);
  const heard = { related: 0, unrelated: 0 };
  for (let i = 0; i < entries; i++) {
    cache.on(EVENT.SET, () => void heard.unrelated++, { key: `other:${i}:${i % 2 ? '*' : 0}` });
  }
  const keys = makeKeys(GROUPS_USED, (i) => `${used[i]}:0`);
  for (const key of keys) cache.on(EVENT.SET, () => void heard.related++, { key });

  const time = await timePerCall((i) => cache.set({ key: keys[i % GROUPS_USED], value }));
  assert.ok(heard.related > 0 && heard.unrelated === 0);
  return time;
}

async function emptyDependents(entries) {
  const cache = createCache();
  for (const key of makeKeys(entries))
    await cache.getOrSet({ key, sourceFn: () => value, dependencies: ['version'] });
  await cache.set({ key: 'version', value: 0 });
  await cache.incr('version');
  assert.equal(await cache.peek('user:0'), undefined);
  return timePerCall(() => cache.incr('version'));
}

/** Every other tenant has an entry, listeners and a load under way. */
async function tenantCleanUp(entries) {
  const cache = createCache();
  function open(name) {
    const tenant = cache.namespace(name);
    tenant.subscribe('k', () => {});
    void tenant.set({ key: 'k', value });
    void tenant.getOrSet({ key: 'slow', sourceFn: () => new Promise(() => {}) });
    return tenant;
  }
  const tenants = entries / GROUP_SIZE;
  for (let index = 0; index < tenants; index++) open(`tenant-${index}`);
  const time = await timePerCall(async (i) => {
    const tenant = open(`visitor-${i}`);
    await tenant.flush();
    tenant.clearEventListeners();
  });
  assert.equal(await cache.size(), tenants);
  return time;
}

async function writeFromTab(entries) {
  const [here, there] = [createCache(), createCache()];
  for (const cache of [here, there]) syncTabs(cache);
  // The channel does not keep a process alive.
  setInterval(() => {}, 1000);
  for (let index = 0; index < entries / GROUP_SIZE; index++) await here.delete(`old:${index}:*`);
  let arrived;
  here.on(EVENT.SET, () => arrived());
  const send = (i) =>
    new Promise((resolve) => ((arrived = resolve), there.set({ key: 'k', value: i })));
  return timePerCall(send);
}

const workload = (title, timeAt) => ({
  title,
  unit: 'ns',
  target: 2,
  contenders: Object.keys(GROWTH),
  sample: (size, { entries }) => timeAt(entries * GROWTH[size]),
});

export default {
  title({ entries }) {
    const [small, large] = Object.values(GROWTH).map((n) => (n * entries).toLocaleString('en-US'));
    return `Cost per awaited call, ${small} entries (small) and ${large} (large)`;
  },
  subject: 'large',
  baseline: 'small',
  workloads: {
    prefix: workload(`get by prefix pattern, ${GROUP_SIZE} matches`, prefixPattern),
    tag: workload(`tag invalidation, ${GROUP_SIZE} entries`, tagInvalidation),
    cascade: workload(`cascade down a chain of ${GROUP_SIZE}`, cascade),
    lfu: workload('set under LFU, evicting', lfuEviction),
    fifo: workload('set under FIFO, evicting', eviction(EvictionPolicy.FIFO)),
    random: workload('set under RANDOM, evicting', eviction(EvictionPolicy.RANDOM)),
    ttl: workload('set under TTL, evicting', ttlEviction),
    event: workload('event, with an unrelated listener per entry', event),
    emptied: workload('write to a key whose dependents have lost their values', emptyDependents),
    tenant: workload("a namespace's whole life, with a busy tenant per 10 entries", tenantCleanUp),
    tabs: workload('write from another tab, after a pattern delete per 10 entries', writeFromTab),
    map: { ...workload('a bare Map: look up, add and delete', bareMap), target: undefined },
  },
};
