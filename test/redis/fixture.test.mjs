import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, test } from 'node:test';
import { startSingle } from './servers.mjs';
import { cacheOn, deployed } from './support.mjs';

/** The commands that restore what the first format stored, in Latin-1 so that bytes survive. */
const commands = JSON.parse(readFileSync('test/fixtures/redis-1.json', 'utf8'));

describe('records of the first format', () => {
  const redis = deployed(startSingle);

  test('are read, and invalidated through their links', async (t) => {
    for (const [name, ...args] of commands)
      await redis.masters()[0].call(name, ...args.map((arg) => Buffer.from(arg, 'latin1')));
    const cache = await cacheOn(t, { url: redis.url });

    assert.deepEqual(await cache.getMany(['text', 'bytes', 'user:{1}', 'page']), [
      'héllo',
      Buffer.from([0, 255]),
      { name: 'A', joined: new Date(0) },
      '<p>A</p>',
    ]);
    assert.ok(Number.isFinite(await cache.getTtl('text')));
    const removed = [];
    cache.onDependencyInvalidation(({ key }) => removed.push(key));
    await cache.invalidateByTag('users');
    assert.deepEqual((await cache.keys()).sort(), ['bytes', 'text']);
    assert.deepEqual(removed, ['page']);
  });
});
