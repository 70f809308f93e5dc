import assert from 'node:assert/strict';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { until } from '../../test/redis/servers.mjs';
import { makeKeys, TTL, VALUE } from '../data.mjs';
import { percentile, timePerCall } from '../harness/measure.mjs';
import { contenders } from './contenders.mjs';

const WARM_UP = 100;
const DELETES = 500;
const TAGGED = 100;

/** Microseconds from a `delete` call on one node until another, reading all the while, first misses. */
export async function invalidationDelay(server, name, rank) {
  const open = () => contenders[name](server, { near: DELETES, ttl: TTL, listens: true });
  const [writer, reader] = [await open(), await open()];
  const keys = makeKeys(WARM_UP + DELETES);
  await Promise.all(keys.map((key) => writer.set(key, VALUE)));
  await until(() => reader.get(keys.at(-1)));

  const delays = [];
  for (const key of keys) {
    assert.equal(await reader.get(key), VALUE);
    const started = performance.now();
    const deleted = writer.delete(key);
    let askedAt;
    do {
      await nextTurn();
      askedAt = performance.now();
    } while (await reader.get(key));
    delays.push((askedAt - started) * 1000);
    await deleted;
  }
  return percentile(delays.slice(WARM_UP), rank);
}

/** Milliseconds to invalidate one tag's entries, among `total`. */
export async function tagInvalidation(server, total) {
  const { cache, set } = await contenders['runcache-ts'](server, { near: 0, ttl: TTL });
  await set('filler:0', VALUE);
  await copyRecord(server.masters()[0], total - TAGGED - 1);
  assert.equal(await cache.get(`filler:${total - TAGGED - 1}`), VALUE);

  const tagged = makeKeys(TAGGED).map((key) => ({ key, value: VALUE, ttl: TTL, tags: ['tag'] }));
  const restore = () => cache.setMany(tagged);
  const time = await timePerCall(() => cache.invalidateByTag('tag'), { restore, batch: 1 });
  assert.equal(await cache.get(tagged[0].key), undefined);
  return time / 1e6;
}

/** Redis copies the record itself, since so many writes would take longer than the whole suite. */
async function copyRecord(master, copies) {
  const [record] = await master.call('keys', '*filler:0*');
  const script = `for i = 1, ARGV[1] do
    redis.call('copy', KEYS[1], (KEYS[1]:gsub('filler:0', 'filler:' .. i)))
  end`;
  await master.call('eval', script, 1, record, copies);
}
