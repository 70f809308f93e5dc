import {
  cache,
  expectRefusal,
  put,
  range,
  sleep,
  spin,
  tick,
  useFreshCache,
} from '../support/helpers';
import { attach, disk, errors, snapshot, snapshotOf } from './support';

useFreshCache();

const TIMED_OUT = { code: 'STORAGE_FAILED', message: expect.stringContaining('did not answer') };

describe('a load that never answers', () => {
  const hung = (schedule = {}) => {
    const adapter = disk(snapshotOf('a'), schedule);
    adapter.load.mockReturnValue(new Promise(() => {}));
    return adapter;
  };

  test.each([
    [undefined, 10_000],
    ['2s', 2000],
  ])('with a storageTimeout of %p holds calls for %d ms', async (storageTimeout, wait) => {
    const reported = errors();
    const calls = Promise.all([attach(hung(), { storageTimeout }), put('b')]).then(() =>
      Date.now(),
    );
    await tick(wait);
    expect([await calls, reported]).toMatchObject([wait, [TIMED_OUT]]);
  });

  test('is replaced by no automatic save, and holds up no shutdown', async () => {
    const adapter = hung({ saveOnWrite: true });
    const reported = errors();
    void attach(adapter);
    await tick(10_000);
    await put('b');
    await tick(10);
    await cache.shutdown();
    expect(adapter.save).not.toHaveBeenCalled();
    expect(reported).toMatchObject([TIMED_OUT, { code: 'SNAPSHOT_PROTECTED' }]);
  });

  test('fails loadFromStorage, and an explicit save still works', async () => {
    const adapter = await attach(hung({ autoLoadOnInit: false }));
    const reported = errors();
    const refused = expectRefusal(cache.loadFromStorage, 'STORAGE_FAILED', 'did not answer');
    await tick(10_000);
    await Promise.all([refused, put('b')]);
    expect([await cache.saveToStorage(), adapter.keys()]).toEqual([true, ['b']]);
    expect(reported).toMatchObject([TIMED_OUT]);
  });
});

describe('a late snapshot', () => {
  const text = snapshot({
    untouched: { value: 'stored' },
    a: { value: 'stored', tags: ['t'], dependencies: ['input'] },
    derived: { value: 'stored', dependencies: ['a'] },
  });

  async function loadLate(meanwhile) {
    const adapter = disk(text, { saveOnWrite: true }).slowLoad(20_000);
    const reported = errors();
    void attach(adapter);
    await tick(10_000);
    await meanwhile();
    await tick(10_010);
    return { adapter, reported };
  }

  test.each([
    ['a delete', () => cache.delete('a')],
    ['a pattern delete', () => cache.delete('a*')],
    ['a tag invalidation', () => cache.invalidateByTag('t')],
    ['a dependency invalidation', () => cache.invalidateByDependency('input')],
    ['a delete of its input', () => cache.delete('input')],
    ['a write that has expired since', () => put('a', { ttl: 5 })],
  ])('is merged and saved without what %s took away', async (_, change) => {
    const { adapter } = await loadLate(change);
    expect([await cache.keys(), adapter.keys()]).toEqual([['untouched'], ['untouched']]);
  });

  test('brings nothing back after a flush', async () => {
    const { adapter } = await loadLate(cache.flush);
    expect([await cache.keys(), adapter.keys()]).toEqual([[], []]);
  });

  test('is dropped, and protected, if too much has changed to keep track of', async () => {
    const { adapter, reported } = await loadLate(() =>
      Promise.all(range(1001).map((index) => cache.delete(`${index}*`))),
    );
    expect([await cache.keys(), adapter.text]).toEqual([[], text]);
    expect(reported.at(-1).message).toContain('too much has changed');
  });

  test('brings nothing back through a second try', async () => {
    await loadLate(() => cache.delete('a').then(cache.loadFromStorage));
    expect(await cache.keys()).toEqual(['untouched']);
  });

  test('that is empty lets the writes that waited be saved', async () => {
    const adapter = disk(null, { saveOnWrite: true }).slowLoad(20_000);
    void attach(adapter).then(() => put('a'));
    await tick(20_010);
    expect(adapter.keys()).toEqual(['a']);
  });

  test('does not reach a cache that has shut down', async () => {
    await loadLate(cache.shutdown);
    expect(await cache.keys()).toEqual([]);
  });
});

test('saves that wait for their turn hold one snapshot between them: the last', async () => {
  const adapter = await attach(disk().slowSave(100));
  const saves = [];
  for (const value of range(20)) {
    await put('a', { value });
    saves.push(cache.saveToStorage());
    await tick(1);
  }
  await tick(100);
  expect(await Promise.all(saves)).toEqual(Array(20).fill(true));
  expect([adapter.save.mock.calls.length, adapter.entries().a.value]).toEqual([2, 19]);
});

test.each([{ saveOnWrite: true }, { autoSaveInterval: 10 }])(
  'with %j, costly saves take under a quarter of the time, and the last change is saved',
  async (schedule) => {
    const adapter = await attach(disk(null, schedule));
    cache.use((text, { operation }, next) => (operation === 'save' && spin(100), next(text)));
    const writing = (async () => {
      for (const value of range(500)) await put('a', { value }).then(() => sleep(10));
    })();
    await tick(5000);
    await writing;
    expect((adapter.save.mock.calls.length * 100) / Date.now()).toBeLessThan(0.25);
    await tick(500);
    expect(adapter.entries().a.value).toBe(499);
  },
);
