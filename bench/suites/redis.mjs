import assert from 'node:assert/strict';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { startSingle } from '../../test/redis/servers.mjs';
import { makeKeys, TTL, uniform, VALUE } from '../data.mjs';
import { timePerCall } from '../harness/measure.mjs';
import { contenders, on } from '../redis/contenders.mjs';
import { invalidationDelay, tagInvalidation } from '../redis/invalidation.mjs';

const ON_REDIS = ['runcache-ts', 'ioredis', 'bentocache'];
const KEYS = 1000;
const WARM_UP_CALLS = 4000;

/** Fills a node, and returns what `measure` makes of one kind of call to it. */
async function measureCall(server, name, { settings, callOf }, measure) {
  const node = await contenders[name](server, settings);
  const keys = makeKeys(KEYS);
  await Promise.all(keys.map((key) => node.set(key, VALUE)));
  const figure = await measure(callOf(node, uniform(keys)));
  assert.deepEqual(await node.getMany([keys[0], keys.at(-1)]), [VALUE, VALUE]);
  return figure;
}

const get = (node, keyAt) => (i) => node.get(keyAt(i));
const HIT = { title: 'Redis hit', settings: { near: 0, ttl: TTL }, callOf: get };
const WRITE = {
  title: 'plain write, announced',
  settings: { near: KEYS, ttl: TTL },
  callOf: (node, keyAt) => (i) => node.set(keyAt(i), VALUE),
};

const nearHit = (title, ttl) => ({
  title,
  unit: 'ns',
  target: 1.2,
  baseline: 'memory only',
  contenders: ['runcache-ts', 'bentocache', 'memory only'],
  sample: on(startSingle, (server, name) =>
    measureCall(server, name, { settings: { near: KEYS, ttl }, callOf: get }, (call) =>
      // Hits alone never reach the event loop, and a node that hears nothing stops trusting memory.
      timePerCall(call, { restore: nextTurn }),
    ),
  ),
});

/** The harness warms up by the clock, which is too few round trips for the compiler to settle. */
async function microseconds(call) {
  for (let i = 0; i < WARM_UP_CALLS; i++) await call(i);
  return (await timePerCall(call)) / 1000;
}

const timed = (work, target) => ({
  title: work.title,
  unit: 'µs',
  target,
  contenders: ON_REDIS,
  sample: on(startSingle, (server, name) => measureCall(server, name, work, microseconds)),
});

const delay = (rank) => ({
  title: `invalidation delay, p${rank}`,
  unit: 'µs',
  rounds: 1,
  contenders: ON_REDIS,
  sample: on(startSingle, (server, name) => invalidationDelay(server, name, rank)),
});

export default {
  title: () => `On a local Redis, ${KEYS.toLocaleString('en-US')} entries, one call at a time`,
  subject: 'runcache-ts',
  baseline: 'ioredis',
  needsAllCores: true,
  workloads: {
    'redis-hit': timed(HIT, 1.5),
    'redis-write': timed(WRITE, 2),
    'delay-p50': delay(50),
    'delay-p99': delay(99),
    'near-hit': { ...nearHit('near hit'), contenders: ['runcache-ts', 'memory only'] },
    'near-hit-ttl': nearHit('near hit with a TTL', TTL),
    'redis-tag': {
      title: 'invalidate a tag of 100 among 200,000',
      unit: 'ms',
      target: 2,
      rounds: 1,
      baseline: 'among 20,000',
      contenders: ['runcache-ts', 'among 20,000'],
      sample: on(startSingle, (server, name) =>
        tagInvalidation(server, name === 'runcache-ts' ? 200_000 : 20_000),
      ),
    },
  },
};
