import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { EVENT, FilesystemAdapter } from 'runcache-ts';
import { directory, file, savedValues, useDirectory } from '../support/child';
import { cache, expectRefusal, present, put, tick, useFreshCache } from '../support/helpers';

useFreshCache({ handleProcessSignals: false });
useDirectory();

const inside = (...names) => join(directory, ...names);
const listing = () => fs.readdirSync(directory, { recursive: true }).sort();
const adapter = (options = {}) => new FilesystemAdapter({ filePath: directory, ...options });

/** Returns the errors that the cache reports, now and later. */
async function attach(options = {}) {
  const errors = [];
  cache.on(EVENT.ERROR, ({ error }) => void errors.push(error));
  await cache.configure({ storageAdapter: adapter(options) });
  return errors;
}

describe('where the file goes', () => {
  test.each([
    ['', undefined, 'run-cache-data.json'],
    ['new/nested', 'mine', 'new/nested/mine.json'],
    ['new/own.json', 'unused', 'new/own.json'],
    ['OWN.JSON', 'unused', 'OWN.JSON'],
    ['v1.2', 'mine', 'v1.2/mine.json'],
    ['data.json/', 'mine', 'data.json/mine.json'],
    ['', '..', '...json'],
  ])('filePath %j and storageKey %j give %j', async (path, storageKey, expected) => {
    await attach({ filePath: inside(path), storageKey });
    await put('a');
    await cache.saveToStorage();
    expect(savedValues(inside(expected))).toEqual({ a: 'a' });
  });

  test('a file that exists is the snapshot, whatever its name', async () => {
    fs.writeFileSync(inside('cache.dat'), '');
    await adapter({ filePath: inside('cache.dat') }).save('text');
    expect(fs.readFileSync(inside('cache.dat'), 'utf8')).toBe('text');
  });

  test.each(['../up', '/root', 'a/b', '..\\up', 'a\0b', ''])('storageKey %j is refused', (key) =>
    expectRefusal(() => adapter({ storageKey: key }), 'INVALID_ARGUMENT', 'storageKey'),
  );

  test('loading creates nothing', async () => {
    expect(await attach({ filePath: inside('new') })).toEqual([]);
    expect(await cache.loadFromStorage()).toBe(false);
    expect(listing()).toEqual([]);
  });

  test('a symbolic link is followed, even before its target exists', async () => {
    fs.symlinkSync('volume/real.json', file);
    for (const text of ['first', 'second']) {
      await adapter().save(text);
      expect(fs.readFileSync(inside('volume/real.json'), 'utf8')).toBe(text);
    }
    await adapter().clear();
    expect(listing()).toEqual(['run-cache-data.json', 'volume']);
  });

  test('what is not a regular file is neither read nor replaced', async () => {
    execFileSync('mkfifo', [file]);
    await attach({ autoLoadOnInit: false });
    for (const call of [cache.loadFromStorage, cache.saveToStorage]) {
      await expectRefusal(call, 'STORAGE_FAILED', `${file}: it is not a regular file`);
    }
    await expectRefusal(() => adapter().clear(), 'STORAGE_FAILED', 'not a regular file');
    expect(fs.statSync(file).isFIFO()).toBe(true);
  });
});

describe('writing', () => {
  test('only the owner can read the file, or enter a directory made for it', async () => {
    fs.writeFileSync(file, '', { mode: 0o644 });
    await adapter().save('text');
    await adapter({ filePath: inside('new') }).save('text');
    const modes = [file, inside('new')].map((path) => fs.statSync(path).mode & 0o777);
    expect(modes).toEqual([0o600, 0o700]);
  });

  test('`clear` removes the file, and needs none', async () => {
    await adapter().save('text');
    await adapter().clear();
    await adapter().clear();
    expect(listing()).toEqual([]);
  });

  test("old temporary files go; a live writer's and other people's stay", async () => {
    jest.useRealTimers();
    const live = `run-cache-data.json.${process.ppid}-live.tmp`;
    const foreign = ['other.json.1-a.tmp', 'run-cache-data.json.bak'];
    const old = [process.pid, process.ppid].map((pid) => `run-cache-data.json.${pid}-old.tmp`);
    for (const name of [live, ...foreign, ...old]) fs.writeFileSync(inside(name), '');
    for (const name of [...foreign, ...old]) fs.utimesSync(inside(name), 1, 1);
    await adapter().save('text');
    expect(listing()).toEqual(['run-cache-data.json', live, ...foreign].sort());
  });

  test.each(['\0abc', 'a\0bc', 'ÿþab'])("a middleware's text %j comes back", async (text) => {
    await adapter().save(text);
    expect(await adapter().load()).toBe(text);
  });

  test('text that UTF-8 cannot hold is refused rather than garbled', async () => {
    await adapter().save('old');
    await expectRefusal(() => adapter().save('a\ud800'), 'STORAGE_FAILED', 'lone surrogate');
    expect(await adapter().load()).toBe('old');
  });
});

describe('a file system with limits', () => {
  const failure = (code) => Object.assign(new Error(code), { code });
  const refuseRename = (code) => jest.spyOn(fs.promises, 'rename').mockRejectedValue(failure(code));
  let handles;

  beforeEach(async () => {
    await adapter().save('the old text');
    const handle = await fs.promises.open(file);
    handles = Object.getPrototypeOf(handle);
    await handle.close();
  });
  afterEach(() => jest.restoreAllMocks());

  test.each(['EINVAL', 'ENOTSUP', 'ENOSYS'])(
    'with fsync giving %s, a save is atomic',
    async (code) => {
      const { ino } = fs.statSync(file);
      jest.spyOn(handles, 'sync').mockRejectedValue(failure(code));
      await adapter().save('new');
      expect(await adapter().load()).toBe('new');
      expect(fs.statSync(file).ino).not.toBe(ino);
    },
  );

  test.each(['EBUSY', 'EXDEV', 'EPERM'])('with rename giving %s, it is in place', async (code) => {
    refuseRename(code);
    for (const text of ['a text that is longer', 'short']) {
      await adapter().save(text);
      expect(await adapter().load()).toBe(text);
    }
    expect(listing()).toEqual(['run-cache-data.json']);
  });

  test.each([
    ['fsync', () => jest.spyOn(handles, 'sync').mockRejectedValue(failure('EIO'))],
    ['rename', () => refuseRename('EIO')],
    [
      'the fsync of a write in place',
      () => {
        refuseRename('EBUSY');
        jest.spyOn(handles, 'sync').mockResolvedValueOnce(0).mockRejectedValue(failure('EIO'));
      },
    ],
  ])('an I/O error in %s fails the save, and keeps the old text', async (_, breakDisk) => {
    breakDisk();
    await expect(adapter().save('new')).rejects.toMatchObject({ code: 'EIO' });
    expect(await adapter().load()).toBe('the old text');
    expect(listing()).toEqual(['run-cache-data.json']);
  });
});

describe('files as people save them', () => {
  const entries = { café: { value: 'naïve\r\nsoupçon' }, b: { value: { list: [1] } } };
  const clean = JSON.stringify({ version: '1.0.0', entries });
  const pretty = `${JSON.stringify(JSON.parse(clean), null, 2)}\n`;
  const utf16 = (text) => Buffer.from(text, 'utf16le');

  test.each([
    ['clean', clean],
    ['pretty-printed', pretty],
    ['with CRLF', pretty.replaceAll('\n', '\r\n')],
    ['with a byte-order mark', `\uFEFF${clean}`],
    ['in UTF-16LE', utf16(`\uFEFF${pretty}`)],
    ['in UTF-16BE', utf16(`\uFEFF${pretty}`).swap16()],
    ['in UTF-16LE with no mark', utf16(clean)],
    ['in UTF-16BE with no mark', utf16(clean).swap16()],
  ])('a snapshot loads %s', async (_, contents) => {
    fs.writeFileSync(file, contents);
    expect(await attach()).toEqual([]);
    expect(await cache.get('café')).toBe(entries.café.value);
    expect(await cache.get('b')).toEqual(entries.b.value);
  });

  test.each([
    ['nothing', ''],
    ['blank lines', ' \r\n'],
    ['a byte-order mark', '\uFEFF'],
    ['a UTF-16 mark', utf16('\uFEFF')],
  ])('a file of only %s is an empty cache', async (_, contents) => {
    fs.writeFileSync(file, contents);
    const errors = await attach();
    await put('a');
    await cache.shutdown();
    expect(errors).toEqual([]);
    expect(savedValues()).toEqual({ a: 'a' });
  });

  test.each([
    ['cut short', clean.slice(0, -2), 'cut short'],
    ['cut short in UTF-16', utf16(clean).subarray(0, -1), 'UTF-16LE'],
    ['in Latin-1', Buffer.from(clean, 'latin1'), 'legacy code page'],
    ['of zeros', Buffer.alloc(64), 'not JSON'],
    ['of CSV', 'key,value\nb,1\n', 'not JSON'],
    ['of a JSON list', '[1]', 'an array'],
    ["of a package's manifest", '{"name":"app","version":"1.0.0"}', '`entries`'],
    ['from a later major', clean.replace('1.0.0', '2.0.0'), '2.0.0'],
  ])('a file %s is named, not loaded and not overwritten', async (_, contents, cause) => {
    fs.writeFileSync(file, contents);
    const errors = await attach({ saveOnWrite: true, autoSaveInterval: 10 });
    expect(errors[0].message).toContain(file);
    await expectRefusal(cache.loadFromStorage, 'BAD_SNAPSHOT', cause);
    expect(await present('café', 'b')).toEqual([]);

    await put('a');
    await tick(10);
    await cache.shutdown();
    expect(errors.map(({ code }) => code)).toEqual(['BAD_SNAPSHOT', 'SNAPSHOT_PROTECTED']);
    expect(fs.readFileSync(file)).toEqual(Buffer.from(contents));
  });

  test('an explicit save replaces a bad file', async () => {
    fs.writeFileSync(file, 'rubbish');
    await attach();
    await put('a');
    await cache.saveToStorage();
    expect(savedValues()).toEqual({ a: 'a' });
  });

  test('a malformed entry is skipped and reported', async () => {
    fs.writeFileSync(file, JSON.stringify({ version: '1.0.0', entries: { bad: 5, ...entries } }));
    expect(await attach()).toMatchObject([{ code: 'BAD_ENTRY', key: 'bad' }]);
    expect(await present('bad', 'café', 'b')).toEqual(['café', 'b']);
  });

  test.each(['__proto__', 'constructor', '🌍\ud800'])('the key %j round-trips', async (key) => {
    await attach();
    await put(key, { value: { polluted: key } });
    await cache.shutdown();
    await attach();
    expect(await cache.get(key)).toEqual({ polluted: key });
    expect({}).not.toHaveProperty('polluted');
  });

  test('a file past the size limit is refused', async () => {
    fs.writeFileSync(file, '');
    fs.truncateSync(file, 500_000_001);
    await attach();
    await expectRefusal(cache.loadFromStorage, 'LIMIT_EXCEEDED', '500,000,000 bytes');
  });
});
