import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { directory, file, run, savedValues, start, useChildren } from '../../support/child';

useChildren();

const FILL = `await attach(RunCache); await RunCache.set({ key: 'a', value: 1 });`;

/** Runs a program that then stays alive, and sends it a signal. */
async function signalled(signal, program) {
  const child = start(`const alive = stayAlive(); ${program}; say('ready');`);
  await child.heard();
  return child.kill(signal);
}

describe.each(['SIGTERM', 'SIGINT'] as const)('%s', (signal) => {
  const killed = { code: null, signal, stderr: '' };

  test('saves, and the process dies of it', async () => {
    expect(await signalled(signal, FILL)).toMatchObject(killed);
    expect(savedValues()).toEqual({ a: 1 });
  });

  describe.each(['on', 'once'])("with the application's own `%s` handler", (method) => {
    const handler = `process.${method}('${signal}', async () => {
      await new Promise(setImmediate);
      say(await RunCache.get('a'));
      clearInterval(alive);
    });`;

    test.each([
      ['before', handler + FILL],
      ['after', FILL + handler],
    ])('added %s the adapter, saves and leaves the cache intact', async (_, program) => {
      expect(await signalled(signal, program)).toMatchObject({ code: 0, said: ['ready', 1] });
      expect(savedValues()).toEqual({ a: 1 });
    });
  });

  test('saves at once when the application carries on', async () => {
    const child = start(`
      stayAlive();
      process.on('${signal}', () => {});
      await RunCache.configure({ storageAdapter: { load() {}, save: (text) => say(text) } });
      await RunCache.set({ key: 'a', value: 1 });
      say('ready');
    `);
    await child.heard();
    void child.kill(signal);
    await child.heard(2);
    const outcome = await child.kill('SIGKILL');
    expect(outcome.signal).toBe('SIGKILL');
    expect(JSON.parse(outcome.said[1]).entries.a.value).toBe(1);
  });

  test('a handler that awaits shutdown may exit at once', async () => {
    const handler = `process.on('${signal}', () => RunCache.shutdown().then(() => process.exit(7)))`;
    expect(await signalled(signal, FILL + handler)).toMatchObject({ code: 7 });
    expect(savedValues()).toEqual({ a: 1 });
  });

  test('is left alone with `handleProcessSignals: false`', async () => {
    const program = `${FILL} await RunCache.configure({ handleProcessSignals: false })`;
    expect(await signalled(signal, program)).toMatchObject(killed);
    expect(existsSync(file)).toBe(false);
  });

  test.each([
    ['one copy', ''],
    ['two copies', 'delete require.cache[bundle];'],
  ])('saves two caches from %s of the package', async (_, forget) => {
    const program = `${FILL} ${forget}
      const other = require(bundle).createCache();
      await attach(other, { storageKey: 'other' });
      await other.set({ key: 'b', value: 2 })`;
    expect(await signalled(signal, program)).toMatchObject(killed);
    expect(savedValues()).toEqual({ a: 1 });
    expect(savedValues(join(directory, 'other.json'))).toEqual({ b: 2 });
  });
});

test('a save that fails is reported, and the process still dies', async () => {
  const program = `${FILL} require('node:fs').mkdirSync('run-cache-data.json')`;
  expect(await signalled('SIGTERM', program)).toMatchObject({
    signal: 'SIGTERM',
    stderr: expect.stringContaining(file),
  });
});

test('a second signal ends a save that hangs', async () => {
  const child = start(`
    stayAlive();
    const save = () => new Promise(() => say('saving'));
    await RunCache.configure({ storageAdapter: { load() {}, save } });
    await RunCache.set({ key: 'a', value: 1 });
    say('ready');
  `);
  await child.heard();
  void child.kill('SIGINT');
  await child.heard(2);
  expect(await child.kill('SIGINT')).toMatchObject({ signal: 'SIGINT' });
});

// Both majors come with jest.
describe.each([
  [3, 'execa', ''],
  [4, 'foreground-child', '.onExit'],
])('beside signal-exit %i', (major, dependent, member) => {
  const from = JSON.stringify(require.resolve(dependent));
  const hook = `require('node:module').createRequire(${from})('signal-exit')${member}(() => say('hook of ${major}'));`;

  test('the cache saves, the hook runs and the process dies', async () => {
    expect(await signalled('SIGTERM', hook + FILL)).toMatchObject({
      signal: 'SIGTERM',
      said: ['ready', `hook of ${major}`],
    });
    expect(savedValues()).toEqual({ a: 1 });
  });
});

describe('a natural exit', () => {
  test('waits for saveOnWrite, even with no handlers', async () => {
    await run(`
      await attach(RunCache, { saveOnWrite: true }, { handleProcessSignals: false });
      await RunCache.set({ key: 'a', value: 1 });
    `);
    expect(savedValues()).toEqual({ a: 1 });
  });

  test('saves, whatever timers the cache has, and keeps the exit code', async () => {
    const outcome = await start(`
      await attach(RunCache, { autoSaveInterval: 60_000 });
      await RunCache.set({ key: 'a', value: 1, ttl: 60_000 });
      process.exitCode = 3;
    `).ended;
    expect(outcome).toMatchObject({ code: 3, stderr: '' });
    expect(savedValues()).toEqual({ a: 1 });
  });

  test.each(['on', 'once'])("saves what the application's `%s` handler sets", async (method) => {
    await run(`${FILL}
      process.${method}('beforeExit', async () => {
        if (!(await RunCache.has('last'))) await RunCache.set({ key: 'last', value: 2 });
      });
    `);
    expect(savedValues()).toEqual({ a: 1, last: 2 });
  });

  test('does not save with `handleProcessSignals: false`', async () => {
    await run(`
      await attach(RunCache, {}, { handleProcessSignals: false });
      await RunCache.set({ key: 'a', value: 1 });
    `);
    expect(existsSync(file)).toBe(false);
  });
});

test('caches share one set of handlers, which goes with the last of them', async () => {
  const said = await run(`
    const count = () => say(['SIGTERM', 'SIGINT', 'beforeExit'].map((name) => process.listenerCount(name)).join());
    const caches = Array.from({ length: 12 }, () => createCache());
    count();
    for (const cache of caches) await attach(cache);
    count();
    for (const cache of caches.slice(1)) await cache.shutdown();
    count();
    await caches[0].shutdown();
    count();
  `);
  expect(said).toEqual(['0,0,0', '1,1,1', '1,1,1', '0,0,0']);
});
