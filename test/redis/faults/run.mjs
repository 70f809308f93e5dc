// Steps wait for the workers and not for the clock, so a slow machine makes a run longer, not wrong.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createCache } from 'runcache-ts';
import { RedisStore } from 'runcache-ts/redis';
import { startSingle, until } from '../servers.mjs';
import { BOUND } from './checker.mjs';
import { Fleet } from './fleet.mjs';
import { evict, SCENES } from './scenes.mjs';
import { INVALIDATIONS, KINDS, now, openOrigin, readHistory, recorder, seeded } from './world.mjs';

const WORKERS = 3;
const CALM = 250;
/** The second worker runs the other release, if there is one. */
const SCENES_VICTIM = process.env.FAULT_VICTIM === 'other' ? 1 : 0;

async function disturb(proxy, how, duration, which) {
  proxy[how](which);
  await sleep(duration);
  proxy.heal();
}

const FAULTS = {
  cut: ({ victim }) => victim.proxy.cut(),
  /** Past the bound, and the connections stay dead afterwards. */
  silence: ({ victim }) => disturb(victim.proxy, 'silence', BOUND + 1000),
  /** Commands apply, and the client cannot know: one that it sent again would count twice. */
  async lostReplies({ victim }) {
    await disturb(victim.proxy, 'dropReplies', 300, ({ isSubscriber }) => !isSubscriber);
    victim.proxy.cut();
  },
  async freeze({ server }) {
    server.freeze();
    await sleep(1300);
    server.thaw();
  },
  async stall({ victim }) {
    victim.signal('SIGSTOP');
    await sleep(BOUND + 300);
    victim.signal('SIGCONT');
  },
  evict: ({ server }) => evict(server, '*{k:*group-[0-3]*}'),
  async restart({ server, audit, life }) {
    await audit();
    await server.restart();
    life.since = now();
  },
  kill: ({ fleet, victim }) => fleet.replace(victim),
};

/** Runs a fleet through the named faults in a seeded order, and returns all that was recorded. */
export async function faultRun({ seed, faults, scenes = [], races = KINDS, isFenced = true }) {
  const random = seeded(seed);
  const server = await startSingle();
  const directory = mkdtempSync(join(tmpdir(), 'runcache-faults-'));
  const fleet = new Fleet(server.port, { directory, seed, isFenced });
  const record = recorder(directory, 'run');
  const life = { since: now() };
  const audit = async () =>
    record({ type: 'audit', ...life, startedAt: now(), counters: await readCounters(server.url) });

  try {
    for (let count = 0; count < WORKERS; count++) await fleet.add();
    const origin = openOrigin(directory);
    const stage = {
      server,
      origin,
      victim: fleet.workers[SCENES_VICTIM],
      invalidator: fleet.workers[2],
    };
    for (const name of scenes) await SCENES[name](stage);
    const draws = faults.map((name) => ({ name, rank: random.next() }));
    for (const { name } of draws.sort((a, b) => a.rank - b.rank)) {
      await sleep(CALM);
      await FAULTS[name]({ server, fleet, victim: random.pick(fleet.workers), audit, life });
      record({ type: 'fault', name, at: now() });
      await fleet.askAll('recover');
    }
    const raced = [];
    for (const kind of races) raced.push(await race(kind, fleet, origin));
    await fleet.askAll('rest');
    await sleep(BOUND + 50);
    await fleet.askAll('readAll', raced);
    await audit();
    return readHistory(directory);
  } finally {
    await fleet.stop();
    await server.stop();
    rmSync(directory, { recursive: true });
  }
}

/** Invalidates a key while its load is stalled, which chance alone seldom does. Returns the group. */
async function race(kind, { workers: [loader, invalidator] }, origin) {
  const group = `race-${kind}`;
  const [key] = INVALIDATIONS[kind].reaches('plain:a');
  const gate = `${group}:gate`;
  async function overtake() {
    await until(() => origin.read(`${gate}:reached`), `the load of ${group}`);
    await invalidator.ask('invalidate', kind, group, key);
    origin.change(gate);
  }
  await Promise.all([loader.ask('stall', group, key, gate), overtake()]);
  return group;
}

async function readCounters(url) {
  const store = new RedisStore({ url, connectTimeout: 30_000 });
  const cache = createCache();
  try {
    await cache.configure({ store, storeTimeout: 30_000 });
    return Object.fromEntries(await cache.entries('counter:*'));
  } finally {
    await cache.shutdown();
  }
}
