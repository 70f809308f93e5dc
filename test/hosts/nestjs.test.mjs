import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, it } from 'node:test';
import { here, project, run, scratch, start } from './child.mjs';

const app = project({ after }, 'nestjs');
const LIMIT = { timeout: 60_000 };

before(async (test) => {
  const built = await run(test, 'Node 24', 'node_modules/typescript-newest/bin/tsc', '-p', app);
  assert.deepEqual(built, { exit: 0, lines: [], stderr: '' });
});

async function serve(test, directory, hooks = 'hooks') {
  const server = start(test, 'Node 24', join(app, 'main.js'), directory, hooks);
  const url = await server.printed(/^http:/);
  // Nest's shutdown would wait for a connection that is kept alive.
  const send = (method, id) =>
    fetch(`${url}/users/${id}`, { method, headers: { connection: 'close' } });
  return {
    ...server,
    get: async (id) => (await send('GET', id)).json(),
    forget: (id) => send('DELETE', id),
  };
}

it('has the provider that the manual shows', () => {
  const [, shown] = readFileSync(here('../../docs/integrations/nestjs.md'), 'utf8').match(
    /```ts\n([^]*?)```/,
  );
  assert.equal(shown, readFileSync(join(app, 'cache.service.ts'), 'utf8'));
});

it('queries once for a user, and again after a delete', LIMIT, async (test) => {
  const { get, forget } = await serve(test, scratch(test));
  const [first, second] = await Promise.all([get('1'), get('1')]);
  assert.equal(first.id, '1');
  assert.deepEqual(second, first);
  await forget('*');
  assert.deepEqual(await get('1'), first);
  await forget('1');
  assert.notEqual((await get('1')).query, first.query);
});

for (const [hooks, signal, ending] of [
  ['hooks', 'SIGTERM', 'SIGTERM'],
  ['hooks', 'SIGINT', 'SIGINT'],
  // Only the provider's hook can save here: the cache hears of no `process.exit`.
  ['useProcessExit', 'SIGTERM', 0],
]) {
  it(`with ${hooks}, saves what a request loads after ${signal}`, LIMIT, async (test) => {
    const directory = scratch(test);
    const server = await serve(test, directory, hooks);
    const early = await server.get('1');
    const answer = server.get('slow');
    await server.printed(/querying/);
    server.child.kill(signal);
    await server.printed(/closing/);
    server.child.stdin.end();
    const late = await answer;
    const { exit, stderr } = await server.ended;
    assert.deepEqual({ exit, stderr }, { exit: ending, stderr: '' });

    const next = await serve(test, directory);
    next.child.stdin.end();
    assert.deepEqual([await next.get('1'), await next.get('slow')], [early, late]);
  });
}

it('without hooks, saves on SIGTERM and cuts requests off', LIMIT, async (test) => {
  const directory = scratch(test);
  const server = await serve(test, directory, 'no hooks');
  const early = await server.get('1');
  const answer = server.get('slow');
  await server.printed(/querying/);
  server.child.kill('SIGTERM');
  await assert.rejects(answer, /fetch failed/);
  assert.equal((await server.ended).exit, 'SIGTERM');

  const next = await serve(test, directory);
  assert.deepEqual(await next.get('1'), early);
});
