import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { directory, file, run, savedValues, start, useChildren } from '../../support/child';

useChildren();

test('values, tags and dependencies outlive the process', async () => {
  await run(`
    await attach(RunCache);
    await RunCache.set({ key: 'user', value: { born: new Date(5) }, tags: ['people'] });
    await RunCache.set({ key: 'page', value: 'héllo 🌍', dependencies: ['user'] });
  `);
  const said = await run(`
    await attach(RunCache);
    say((await RunCache.get('user')).born.getTime());
    say(await RunCache.get('page'));
    say(await RunCache.isDependencyOf('page', 'user'));
    await RunCache.invalidateByTag('people');
    say(await RunCache.has('user'));
  `);
  expect(said).toEqual([5, 'héllo 🌍', true, false]);
});

test('a TTL runs on while the process is down', async () => {
  await run(`
    const now = Date.now;
    Date.now = () => now() - 120_000;
    await attach(RunCache);
    await RunCache.set({ key: 'minute', value: 1, ttl: 60_000 });
    await RunCache.set({ key: 'hour', value: 2, ttl: 3_600_000 });
  `);
  expect(savedValues()).toEqual({ minute: 1, hour: 2 });
  const said = await run(`
    await attach(RunCache);
    say([await RunCache.has('minute'), await RunCache.has('hour')]);
  `);
  expect(said).toEqual([[false, true]]);
});

test('a flush outlives the process', async () => {
  await run(`await attach(RunCache); await RunCache.set({ key: 'a', value: 1 });`);
  await run(`await attach(RunCache); await RunCache.flush();`);
  expect(savedValues()).toEqual({});
});

test('a process that only reads leaves the file alone', async () => {
  await run(`await attach(RunCache); await RunCache.set({ key: 'a', value: 1 });`);
  const { ino } = statSync(file);
  expect(await run(`await attach(RunCache); say(await RunCache.get('a'));`)).toEqual([1]);
  expect(statSync(file).ino).toBe(ino);
});

test('the file stays where it was after a chdir', async () => {
  await run(`
    await attach(RunCache);
    require('node:fs').mkdirSync('elsewhere');
    process.chdir('elsewhere');
    await RunCache.set({ key: 'a', value: 1 });
  `);
  expect(savedValues()).toEqual({ a: 1 });
});

test('a working directory whose name ends in .json is still a directory', async () => {
  await run(`
    require('node:fs').mkdirSync('app.json');
    process.chdir('app.json');
    await attach(RunCache);
    await RunCache.set({ key: 'a', value: 1 });
  `);
  expect(savedValues(`${directory}/app.json/run-cache-data.json`)).toEqual({ a: 1 });
});

test('the file is private whatever the umask', async () => {
  await run(`process.umask(0); await attach(RunCache); await RunCache.saveToStorage();`);
  expect(statSync(file).mode & 0o777).toBe(0o600);
});

test('an exit does not save over a file that failed to load, and says so', async () => {
  writeFileSync(file, '{"version":');
  const { code, stderr } = await start(`
    await attach(RunCache);
    await RunCache.set({ key: 'a', value: 1 });
  `).ended;
  expect(code).toBe(0);
  expect(stderr).toContain(`Did not save over ${file}`);
  expect(readFileSync(file, 'utf8')).toBe('{"version":');
});

describe('on a full disk', () => {
  const full = { maxFileBlocks: 16 };
  const outgrow = `
    await attach(RunCache);
    RunCache.on('error', ({ error }) => say(error.code));
    await RunCache.set({ key: 'big', value: 'x'.repeat(100_000) });
  `;
  beforeEach(() => run(`await attach(RunCache); await RunCache.set({ key: 'old', value: 1 });`));

  test('an exit reports the failure once, and keeps the old snapshot', async () => {
    expect(await run(outgrow, full)).toEqual(['STORAGE_FAILED']);
    expect(savedValues()).toEqual({ old: 1 });
    expect(readdirSync(directory)).toEqual(['run-cache-data.json']);
  });

  test('a save names the file and the cause, and the next one that fits succeeds', async () => {
    const [message] = await run(
      `${outgrow}
      await RunCache.saveToStorage().catch((error) => say(error.message));
      await RunCache.set({ key: 'big', value: 'x' });`,
      full,
    );
    expect(message).toContain(`${file}: EFBIG`);
    expect(savedValues()).toEqual({ old: 1, big: 'x' });
  });
});
