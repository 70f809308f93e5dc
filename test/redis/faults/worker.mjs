// One node of the fleet. It reads, invalidates and counts at random, and records what it is told.
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { STRICT_BOUND } from './checker.mjs';
import { UnfencedStore } from './unfenced-store.mjs';
import { CASCADE, CHAIN, COUNTER_BASE, ENTRIES, INVALIDATIONS, KEYS, KINDS } from './world.mjs';
import { now, openOrigin, recorder, seeded, withListedTags } from './world.mjs';

const GROUPS = Array.from({ length: 8 }, (_, index) => `group-${index}`);
const READERS = 6;
/** The fleet moves on to a new counter this often, and each worker has this many digits of each. */
const COUNTER_WINDOW = 250;
const DIGITS = 5;
const LONGEST_STALL = 30_000;

const { id, url, directory, seed, isFenced, release } = JSON.parse(process.argv[2]);
const load = release ? createRequire(resolve(release, 'package.json')) : (name) => import(name);
const { createCache, EVENT, StoreError } = await load('runcache-ts');
const { RedisStore } = await load('runcache-ts/redis');
const origin = openOrigin(directory);
const record = recorder(directory, id);
const redis = new RedisStore({ url });
const cache = createCache();
cache.on(EVENT.ERROR, ({ error }) => failed(error));
await cache.configure({ store: isFenced ? redis : new UnfencedStore(redis) });

/** Only the store may fail. Anything else is for the checker to refuse. */
function failed(error) {
  record({ type: error instanceof StoreError ? 'failure' : 'surprise', error: String(error) });
  return false;
}

/** `delay` runs in the source, once that has read the origin. */
async function read(group, key, delay, { force, from = cache } = {}) {
  const startedAt = now();
  let didLoad = false;
  async function sourceFn() {
    const version = origin.read(`${group}/${key}`);
    didLoad = true;
    await delay?.();
    return { version };
  }
  const entry = ENTRIES[key] ?? CHAIN[key];
  const options = release ? withListedTags(entry) : { ...entry, force };
  const bound = from === cache ? undefined : STRICT_BOUND;
  const value = await from.namespace(group).getOrSet({ key, sourceFn, ...options });
  record({ type: 'read', key: `${group}/${key}`, ...value, didLoad, startedAt, bound });
}

/** Changes the origin, and then tells the cache. */
async function invalidate(kind, group, key) {
  const { reaches, call, oldCall = call } = kind === 'cascade' ? CASCADE : INVALIDATIONS[kind];
  const ids = reaches(key).map((reached) => `${group}/${reached}`);
  const versions = Object.fromEntries(ids.map((one) => [one, origin.change(one)]));
  const startedAt = now();
  const write = `${id}@${startedAt}`;
  await (release ? oldCall : call)(cache.namespace(group), key, {
    version: versions[ids[0]],
    write,
  });
  record({ type: 'invalidation', kind, versions, write, startedAt, ackedAt: now() });
  return true;
}

let counting = {};
async function increment() {
  const key = `counter:${Math.floor(now() / COUNTER_WINDOW)}`;
  if (counting.key !== key) counting = { key, used: 0 };
  if (counting.used === DIGITS) return;
  const digit = id * DIGITS + counting.used++;
  const startedAt = now();
  await cache.incr(key, COUNTER_BASE ** digit);
  record({ type: 'increment', key, digit, startedAt, ackedAt: now() });
}

let isWorking = true;
let loops = 0;
async function loop(longestPause, step) {
  const random = seeded(seed + ++loops);
  while (isWorking) {
    await step(random).catch(failed);
    await sleep(random.between(0, longestPause));
  }
}

async function insist(task) {
  while (!(await task().catch(failed))) await sleep(50);
}

function randomRead({ next, between, pick }) {
  // A few sources outlast the bound, and so the lease's first renewals too.
  const delay = next() < 0.03 ? 2600 : between(5, 120);
  return read(pick(GROUPS), pick(KEYS), () => sleep(delay), { force: next() < 0.03 });
}

for (let reader = 0; reader < READERS; reader++) void loop(40, randomRead);
void loop(900, ({ pick }) => invalidate(pick(KINDS), pick(GROUPS), pick(KEYS)));
void loop(80, increment);

/** Blocks as in a long garbage collection until the gate opens: deaf to notices. */
function blockAt(gate) {
  origin.change(`${gate}:reached`);
  const end = now() + LONGEST_STALL;
  const cell = new Int32Array(new SharedArrayBuffer(4));
  while (!origin.read(gate) && now() < end) Atomics.wait(cell, 0, 0, 5);
}

async function waitAt(gate) {
  origin.change(`${gate}:reached`);
  while (!origin.read(gate)) await sleep(5);
}

async function withStrictCache(scene) {
  const strict = createCache();
  strict.on(EVENT.ERROR, ({ error }) => failed(error));
  await strict.configure({ store: new RedisStore({ url, maxStaleness: STRICT_BOUND }) });
  await scene(strict).finally(() => strict.shutdown());
}

/** Starts a load of each key, and reads the keys again past the gate, while those loads still run. */
async function readTwice(from, targets, passGate) {
  let finish;
  const finished = new Promise((resolve) => (finish = resolve));
  const reads = [];
  const start = ([group, key]) =>
    new Promise((started) => reads.push(read(group, key, () => (started(), finished), { from })));
  await Promise.all(targets.map(start));
  await passGate();
  for (const [group, key] of targets) reads.push(read(group, key, undefined, { from }));
  finish();
  await Promise.all(reads);
}

/** Holds near copies of the chain's dependents but not its root, and reads them past the gate. */
async function readChain(from, group, gate) {
  const keys = Object.keys(CHAIN).slice(0, -1);
  while (from.getStats().entries < keys.length) {
    for (const key of keys.toReversed()) await read(group, key, undefined, { from });
    await sleep(10);
  }
  await waitAt(gate);
  for (const key of keys) await read(group, key, undefined, { from });
}

/** What the run can ask for. It is told when each is done. */
const orders = {
  recover: () => insist(() => cache.set({ key: `alive:${id}`, value: true })),
  invalidate: (...what) => insist(() => invalidate(...what)),
  invalidateEach: (kinds, targets) =>
    Promise.all(kinds.map((kind, index) => orders.invalidate(kind, ...targets[index]))),
  read,
  stall: (group, key, gate) => read(group, key, () => blockAt(gate)),
  readAcrossStall: (targets, gate) =>
    withStrictCache((strict) => readTwice(strict, targets, () => blockAt(gate))),
  readAcrossSilence: (targets, gate) =>
    withStrictCache((strict) => readTwice(strict, targets, () => waitAt(gate))),
  readAcrossEviction: (group, gate) => withStrictCache((strict) => readChain(strict, group, gate)),
  rest: () => void (isWorking = false),
  readAll: (more) =>
    Promise.all([...GROUPS, ...more].flatMap((group) => KEYS.map((key) => read(group, key)))),
};

process.on('message', async ([order, ...args]) => {
  await orders[order](...args);
  process.send('done');
});
process.on('disconnect', () => process.exit());
process.send('ready');
