import fc from 'fast-check';
import { createCache } from 'runcache-ts';
import { boxing, range, sleep, tick } from '../support/helpers';
import { runs } from '../support/run-length';
import { SharedMemoryStore } from './shared-memory-store';
import { settle } from './support';

const NODES = 3;
const KEYS = ['a', 'b'];
const tagOf = (key) => `tag ${key}`;

/** Each way to tell the fleet that a key's origin has changed. */
const INVALIDATIONS = {
  delete: (cache, key) => cache.delete(key),
  pattern: (cache, key) => cache.delete(`${key}*`),
  tag: (cache, key) => cache.invalidateByTag(tagOf(key)),
  expiry: (cache, key) => cache.expireByTag(tagOf(key)),
  dependency: (cache, key) => cache.invalidateByDependency(`origin ${key}`),
  input: (cache, key) =>
    cache
      .set({ key: `origin ${key}`, value: 0 })
      .then(() => cache.set({ key: `origin ${key}`, value: 1 })),
  flush: (cache) => cache.flush(),
};

const steps = fc.array(
  fc.record({
    wait: fc.constantFrom(0, 0, 1, 3, 10, 30),
    node: fc.nat(NODES - 1),
    key: fc.constantFrom(...KEYS),
    action: fc.oneof(
      { weight: 3, arbitrary: fc.constantFrom('load', 'late', 'force', 'derive', 'get', 'incr') },
      { weight: 1, arbitrary: fc.constantFrom(...Object.keys(INVALIDATIONS)) },
    ),
  }),
  { minLength: 30, maxLength: 60 },
);
const delays = fc.array(fc.constantFrom(0, 0, 0, 1, 2, 5, 17), { minLength: 37, maxLength: 37 });

async function run(plan, delayList, hasMiddleware, alter = (store) => store) {
  jest.useFakeTimers({ now: 0 });
  const store = alter(new SharedMemoryStore());
  let turn = 0;
  const pause = () => ((delay) => delay && sleep(delay))(delayList[turn++ % delayList.length]);
  jest.spyOn(Math, 'random').mockImplementation(() => (++turn * 0.618) % 1);
  store.travel = pause;
  const problems = [];
  const fleet = range(NODES).map((node) => createCache({ store, maxEntries: [100, 1, 0][node] }));
  for (const cache of fleet) {
    cache.on('error', ({ error }) => problems.push(error));
    if (hasMiddleware) cache.use(boxing);
  }
  const views = fleet.map((cache) => cache.namespace('data'));
  const origin = { a: 0, b: 0 };
  /** For each node, the oldest version that it may still read. */
  const floors = fleet.map(() => ({ ...origin }));
  const sums = [];

  const load = (view, key, options = {}) => {
    const sourceFn = async () => ((version) => sleep(20).then(() => version))(origin[key]);
    const lists = { tags: [tagOf(key)], dependencies: [`origin ${key}`] };
    return view.getOrSet({ key, sourceFn, ...lists, ...options });
  };
  const reads = {
    load,
    late: (view, key) => load(view, key, { tags: () => [tagOf(key)], staleIfError: 1000 }),
    force: (view, key) => load(view, key, { force: true }),
    get: (view, key) => view.get(key),
    derive: (view, key) =>
      view.getOrSet({
        key: `from ${key}`,
        sourceFn: async ({ get }) => {
          const version = await get(key);
          await pause();
          return version;
        },
      }),
  };

  async function perform({ node, key, action }) {
    if (action === 'incr') return sums.push(await fleet[node].incr('n'));
    if (action in reads) {
      const floor = action === 'force' ? origin[key] : floors[node][key];
      const version = await reads[action](views[node], key);
      if (version < floor) problems.push(`${action} ${key} on ${node}: ${version} after ${floor}`);
      return;
    }
    const version = ++origin[key];
    await INVALIDATIONS[action](views[node], key);
    const raise = (floor) => (floor[key] = Math.max(floor[key], version));
    raise(floors[node]);
    await Promise.all(
      floors.map((floor, other) => store.delivered(other).then(() => raise(floor))),
    );
  }

  const calls = [];
  for (const step of plan) {
    calls.push(perform(step));
    await tick(step.wait);
  }
  await settle(Promise.all(calls));
  const total = (await settle(fleet[2].get('n'))) ?? 0;
  for (const key of [...KEYS.flatMap((one) => [one, `from ${one}`, `origin ${one}`])])
    await settle(views[2].delete(key));
  await settle(fleet[0].delete('n'));
  await settle(Promise.all(fleet.map((cache) => cache.shutdown())));
  const leftovers = store.leftovers();
  await settle(Promise.all(range(NODES).map((node) => store.delivered(node))));

  expect({
    problems,
    total,
    sums: sums.sort((x, y) => x - y),
    leftovers,
    timers: jest.getTimerCount(),
  }).toEqual({
    problems: [],
    total: sums.length,
    sums: sums.map((_, index) => index + 1),
    leftovers: [],
    timers: 0,
  });
}

const check = (numRuns, alter?) =>
  fc.assert(
    fc.asyncProperty(steps, delays, fc.boolean(), (...args) => run(...args, alter)),
    {
      seed: Number(process.env.SEED ?? 1),
      numRuns: Number(process.env.RUNS ?? numRuns),
      endOnFailure: true,
    },
  );

afterEach(() => jest.useRealTimers());

test(
  'under random delays no read is too old, no increment is lost and nothing is left behind',
  () => check(runs(60)),
  600_000,
);

test('the checker notices a store with no fence', async () => {
  const unfenced = (store) => {
    const open = store.open.bind(store);
    store.open = (feed) => {
      const backend = open(feed);
      const apply = (name, command) =>
        backend.apply(name, { ...command, ifLease: undefined, isRenewal: false });
      return { ...backend, apply };
    };
    return store;
  };
  await expect(check(60, unfenced)).rejects.toMatchObject({
    cause: { message: expect.stringMatching(/\d after \d/) },
  });
}, 60_000);
