import {
  cache,
  counter,
  during,
  expectRefusal,
  present,
  put,
  range,
  spin,
  useFreshCache,
} from '../support/helpers';
import { attach, disk, errors, snapshot, snapshotOf } from './support';

useFreshCache();

async function expectLoadRefused(text, code, message) {
  await attach(disk(text, { autoLoadOnInit: false }));
  await expectRefusal(cache.loadFromStorage, code, message);
  expect(await cache.get('*')).toBeUndefined();
}

describe('writing', () => {
  test('has a version and entries by key, with strings as they are', async () => {
    const adapter = await attach(disk());
    spin(7);
    await put('a', { value: '{"b":1}', ttl: 50, tags: ['t'], dependencies: ['d'] });
    await cache.saveToStorage();
    expect(JSON.parse(adapter.text)).toEqual({
      version: '1.0.0',
      entries: { a: { value: '{"b":1}', ttl: 50, updatedAt: 7, tags: ['t'], dependencies: ['d'] } },
    });
  });

  test('leaves out a source that has not run, and all function text', async () => {
    const adapter = await attach(disk());
    await cache.set({ key: 'lazy', sourceFn: counter() });
    await put('a', { sourceFn: () => 'in the source' });
    await cache.saveToStorage();
    expect(adapter.entries()).toEqual({ a: { value: 'a', updatedAt: 0 } });
  });

  test.each([
    ['is not persistent', { metadata: { persistent: false } }, []],
    ['has expired', { ttl: 5 }, []],
    ['cannot be encoded', { value: { run() {} } }, [{ code: 'BAD_ENTRY', key: 'a' }]],
    ['has such metadata', { metadata: { id: Symbol() } }, [{ code: 'BAD_ENTRY', key: 'a' }]],
  ])('leaves out an entry that %s, with its dependents', async (_, options, expected) => {
    const adapter = await attach(disk());
    const reported = errors();
    await put('c', { dependencies: ['b'] });
    await put('a', options);
    await put('b', { dependencies: ['a'] });
    await cache.getOrSet({ key: 'read', sourceFn: ({ get }) => get('b') });
    await put('other');
    spin(5);
    expect(await cache.saveToStorage()).toBe(true);
    expect(adapter.keys()).toEqual(['other']);
    expect(reported).toMatchObject(expected);
  });
});

describe('reading', () => {
  test.each(['1.0.0', '1.12.3', '1.1', 1])('version %j loads', async (version) => {
    await attach(disk(snapshot({ a: { value: 'a', recorded: false, laterField: 1 } }, version)));
    expect(await cache.get('a')).toBe('a');
  });

  test.each(['2.0.0', '10.0.0', 2])('version %j is refused by name', (version) =>
    expectLoadRefused(snapshot({ a: { value: 'a' } }, version), 'BAD_SNAPSHOT', String(version)),
  );

  test.each([
    [snapshotOf('a', 'b').slice(0, -3), 'cut short'],
    ['[]', '`snapshot` must be an object'],
    ['null', '`snapshot` must be an object'],
    ['{"name":"a package"}', '`version`'],
    ['{"version":"1.0.0"}', '`entries`'],
    [snapshot([]), '`entries`'],
  ])('%s is refused whole', (text, message) => expectLoadRefused(text, 'BAD_SNAPSHOT', message));

  test('an adapter that gives no text is refused', () =>
    expectLoadRefused({ entries: {} }, 'STORAGE_FAILED', 'must be a string'));

  test('pretty-printing, CRLF and a byte-order mark make no difference', async () => {
    const pretty = JSON.stringify(JSON.parse(snapshotOf('a')), null, 2);
    await attach(disk(`\uFEFF${pretty.replaceAll('\n', '\r\n')}`));
    expect(await cache.get('a')).toBe('stored a');
  });

  test.each([
    'null',
    '"text"',
    '{}',
    '{"value":1,"ttl":-1,"updatedAt":0}',
    '{"value":1,"ttl":5}',
    '{"value":1,"updatedAt":"today"}',
    '{"value":1,"updatedAt":1e999}',
    '{"value":1,"tags":"t"}',
    '{"value":1,"dependencies":["a"]}',
    '{"value":1,"encoding":"later"}',
    '{"value":"{","serialized":true}',
    '{"value":["Function","return 1"],"encoding":"rich"}',
    '{"value":["Ref",3],"encoding":"rich"}',
    '{"value":["Buffer","%%"],"encoding":"rich"}',
  ])('the entry %s is reported and skipped, with its dependents', async (entry) => {
    const reported = errors();
    const text = snapshot({ a: 0, b: { value: 1, dependencies: ['a'] }, c: { value: 1 } });
    await attach(disk(text.replace('"a":0', `"a":${entry}`)));
    expect(await present('a', 'b', 'c')).toEqual(['c']);
    expect(reported).toMatchObject([{ code: 'BAD_ENTRY', key: 'a' }]);
  });

  test("run-cache's format loads, without its settings or function text", async () => {
    const usage = { createdAt: 0, updatedAt: 0, accessCount: 2, lastAccessed: 0 };
    const common = { ...usage, tags: [], dependencies: [] };
    const text = JSON.stringify({
      version: 1,
      timestamp: 0,
      entries: {
        text: { ...common, value: '{"a":1}', tags: ['t'] },
        object: { ...common, value: '{"a":1}', serialized: true, ttl: 0 },
        sourced: { ...common, value: 'old', ttl: 100, autoRefetch: true, sourceFn: "() => 'new'" },
      },
      config: { maxEntries: 1, evictionPolicy: 'lru' },
    });
    await attach(disk(text));
    expect(await cache.get('*')).toEqual(['{"a":1}', { a: 1 }, 'old']);
    expect(cache.getConfig()).toMatchObject({ maxEntries: Infinity, evictionPolicy: 'NONE' });
    expect(await cache.refetch('sourced')).toBe(false);
    spin(100);
    expect(await present('text', 'object', 'sourced')).toEqual(['text', 'object']);
  });
});

describe('a snapshot of over 500,000,000 characters', () => {
  const tooLong = 'x'.repeat(500_000_001);

  test('is not loaded', () => expectLoadRefused(tooLong, 'LIMIT_EXCEEDED', '500,000,000'));

  test('is not saved', async () => {
    const adapter = await attach(disk());
    const value = 'x'.repeat(10_000_000);
    for (const index of range(50)) await put(`k${index}`, { value });
    await expectRefusal(cache.saveToStorage, 'LIMIT_EXCEEDED', '500,000,000');
    expect(adapter.save).not.toHaveBeenCalled();
    await cache.flush();
  }, 30_000);

  test.each(['save', 'load'])('is refused from %s middleware', async (operation) => {
    await attach(disk(snapshotOf('a')));
    cache.use(during(operation, (_, __, next) => next(tooLong)));
    const call = operation === 'save' ? cache.saveToStorage : cache.loadFromStorage;
    await expectRefusal(call, 'LIMIT_EXCEEDED', '500,000,000');
  });
});
