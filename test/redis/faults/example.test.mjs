import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { startSingle } from '../servers.mjs';

const runExample = (REDIS_URL) =>
  promisify(execFile)('npm', ['run', '--silent', 'example:fleet'], {
    cwd: new URL('../../..', import.meta.url),
    env: { ...process.env, REDIS_URL },
    timeout: 60_000,
  });

test('the fleet example shares a load, an invalidation and a counter, and leaves no entry', async (t) => {
  const server = await startSingle();
  t.after(() => server.stop());
  const { stdout, stderr } = await runExample(server.url);
  assert.equal(stderr, '');
  assert.deepEqual(stdout.trimEnd().split('\n'), [
    'A and B read a cold price: 40 and 40, with 1 query',
    'A changes it and invalidates its tag; B hears of that',
    'A and B read it again: 45 and 45, with 1 query',
    'A and B each count 50 visits at once: 100',
  ]);
  assert.deepEqual(await server.masters()[0].call('keys', '*{k:*'), []);
});

test('the fleet example asks for REDIS_URL', async () => {
  await assert.rejects(runExample(undefined), { code: 1, stderr: /Set REDIS_URL/ });
});
