// Calls that go to Redis, as a busy server makes them: with tags, and many at once.
import assert from 'node:assert/strict';
import { roundTrips, startProxy, startSingle } from '../../test/redis/servers.mjs';
import { makeKeys, TTL, VALUE } from '../data.mjs';
import { timePerCall } from '../harness/measure.mjs';
import { contenders, on } from '../redis/contenders.mjs';

const IN_FLIGHT = 32;
/** The calls in one timed batch. */
const BURST = IN_FLIGHT * 16;
const WARM_UP_BURSTS = 30;
const COUNTED_BURSTS = 60;

const keys = makeKeys(1000);
const tagLists = Array.from({ length: 50 }, (_, index) => ['all', `group:${index}`]);
const keyAt = (i) => keys[i % keys.length];
const tagsAt = (i) => tagLists[i % tagLists.length];
const source = () => VALUE;

const get = (node, i) => node.get(keyAt(i));
const set = (node, i) => node.set(keyAt(i), VALUE);
const setTagged = (node, i) => node.set(keyAt(i), VALUE, tagsAt(i));
const load = (node, i) => node.getOrSet(`cold:${i}`, source, tagsAt(i));

/** `peer` stands in for the work on bentocache, whose own tagged hit is far slower. */
const WORK = {
  hit: { title: 'hit', fill: set, call: get, targets: [0.6, 1, 1] },
  'tagged-hit': {
    title: 'tagged hit',
    fill: setTagged,
    peer: set,
    call: get,
    targets: [0.7, 1, 1],
  },
  write: { title: 'write', fill: set, call: set, targets: [0.6, 1, 1] },
  'tagged-write': {
    title: 'tagged overwrite',
    fill: setTagged,
    call: setTagged,
    targets: [0.9, 1, 1],
  },
  'tagged-miss': {
    title: 'tagged getOrSet miss',
    fill: setTagged,
    call: load,
    targets: [1.2, 1.2, 2],
  },
};

/** A filled node with room for one near copy. */
async function open(server, name, { fill, peer = fill }) {
  const node = await contenders[name](server, { near: 1, ttl: TTL });
  await Promise.all(keys.map((_, i) => (name === 'bentocache' ? peer : fill)(node, i)));
  assert.equal(await get(node, 0), VALUE);
  return node;
}

async function warmBurst(server, name, work) {
  const node = await open(server, name, work);
  let next = 0;
  async function burst() {
    const end = next + BURST;
    const loop = async () => {
      while (next < end) assert.ok(await work.call(node, next++));
    };
    await Promise.all(Array.from({ length: IN_FLIGHT }, loop));
  }
  for (let count = 0; count < WARM_UP_BURSTS; count++) await burst();
  return burst;
}

async function time(server, name, work) {
  return (await timePerCall(await warmBurst(server, name, work), { batch: 1 })) / 1000 / BURST;
}

async function redisTime(server, name, work) {
  const burst = await warmBurst(server, name, work);
  async function seconds() {
    const info = await server.masters()[0].call('info', 'cpu');
    const [system, user] = [/used_cpu_sys:(\S+)/, /used_cpu_user:(\S+)/].map(
      (field) => field.exec(info)[1],
    );
    return Number(system) + Number(user);
  }
  const before = await seconds();
  for (let count = 0; count < COUNTED_BURSTS; count++) await burst();
  return (((await seconds()) - before) * 1e6) / (COUNTED_BURSTS * BURST);
}

async function trips(server, name, work) {
  const proxy = await startProxy(server.port);
  const node = await open({ options: { ...server.options, port: proxy.port } }, name, work);
  return roundTrips([proxy], () => work.call(node, 1));
}

function rows(suffix, unit, measure, more) {
  return Object.entries(WORK).map(([name, work]) => [
    name + suffix,
    {
      title: work.title,
      unit,
      contenders: ['runcache-ts', 'bentocache'],
      sample: on(startSingle, (server, contender) => measure(server, contender, work)),
      ...more(work.targets),
    },
  ]);
}

/** Its figure is set against the most that is allowed. */
const counted = (title, most, work) => ({
  title,
  unit: 'round trips',
  target: 1,
  rounds: 1,
  baseline: 'limit',
  contenders: ['runcache-ts', 'limit'],
  sample: async (name) =>
    name === 'limit' ? most : on(startSingle, (server) => trips(server, name, work))(name),
});

export default {
  title: () => `On a local Redis, with one near copy and ${IN_FLIGHT} calls in flight`,
  subject: 'runcache-ts',
  baseline: 'bentocache',
  needsAllCores: true,
  workloads: Object.fromEntries([
    ...rows('', 'µs', time, ([target]) => ({ target })),
    ...rows('-redis', "µs of Redis's processor", redisTime, ([, target]) => ({ target })),
    ...Object.entries(WORK).map(([name, work]) => [
      `${name}-trips`,
      counted(work.title, work.targets[2], work),
    ]),
    [
      'invalidate-trips',
      counted('invalidate a tag of 1,000', 6, {
        fill: setTagged,
        call: ({ cache }) => cache.invalidateByTag('all'),
      }),
    ],
  ]),
};
