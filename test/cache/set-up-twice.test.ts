import { join } from 'node:path';
import { FilesystemAdapter, MemoryStorageAdapter } from 'runcache-ts';
import { attach, disk, snapshotOf } from '../snapshots/support';
import { directory, useDirectory } from '../support/child';
import { cache, during, expectRefusal, put, tick, useFreshCache } from '../support/helpers';

useFreshCache({ handleProcessSignals: false });
useDirectory();

const appending = (text) => during('set', (value, _, next) => next(value + text));
const stored = async () => (await put('k', { value: '' }), cache.get('k'));

test('a middleware takes the place of the one with its id', async () => {
  const removeOld = cache.use(appending('old '), { id: 'first' });
  cache.use(appending('second'));
  const removeNew = cache.use(appending('new '), { id: 'first' });
  removeOld();
  expect(await stored()).toBe('new second');
  removeNew();
  expect(await stored()).toBe('second');
});

test('an id must be text, and use may still be given to forEach', async () => {
  await expectRefusal(
    () => cache.use(appending(''), { id: 1 } as never),
    'INVALID_ARGUMENT',
    '`id`',
  );
  [appending('a'), appending('b')].forEach(cache.use as never);
  expect(await stored()).toBe('ab');
});

test('an adapter for the same place keeps memory, and takes over the saves', async () => {
  const old = await attach(disk(null, { location: 'shelf' }));
  await put('a');
  const next = await attach(disk(null, { location: 'shelf', autoSaveInterval: 10 }));
  await tick(10);
  expect([next.keys(), old.text, next.load.mock.calls]).toEqual([['a'], null, []]);
});

test('it loads if the first could not, and only then', async () => {
  const broken = disk(null, { location: 'shelf' });
  broken.load.mockRejectedValue(new Error('down'));
  const [second, third] = [0, 1].map(() => disk(snapshotOf('a'), { location: 'shelf' }));
  await attach(broken);
  await put('b');
  await Promise.all([attach(second), attach(third)]);
  expect([
    await cache.keys(),
    second.load.mock.calls.length + third.load.mock.calls.length,
  ]).toEqual([['b', 'a'], 1]);
});

const file = (filePath, storageKey?) =>
  new FilesystemAdapter({ filePath: join(directory, filePath), storageKey });

test.each([
  ['the same folder', () => [file('.'), file('.')], true],
  ['the same file, named in two ways', () => [file('.'), file('run-cache-data.json')], true],
  ['two keys in a folder', () => [file('.', 'ann'), file('.', 'bob')], false],
  ['two classes', () => [file('.'), disk(null, { location: file('.').location })], false],
  ['no location', () => [new MemoryStorageAdapter(), new MemoryStorageAdapter()], false],
])('adapters with %s', async (_, create, isKept) => {
  const [first, second] = create();
  await cache.configure({ storageAdapter: first });
  await put('a');
  await cache.configure({ storageAdapter: second });
  expect(await cache.has('a')).toBe(isKept);
});
