import {
  boom,
  cache,
  expectRefusal,
  put,
  putAll,
  range,
  tick,
  useFreshCache,
} from '../support/helpers';
import { attach, disk, errors, snapshot, snapshotOf } from './support';

useFreshCache();

describe('at an interval', () => {
  test.each([1000, '1s'])('%j saves each time, unless nothing changed', async (interval) => {
    const adapter = await attach(disk(snapshotOf('a'), { autoSaveInterval: interval }));
    await cache.get('a');
    await tick(1000);
    await put('b');
    await tick(999);
    expect(adapter.save).not.toHaveBeenCalled();
    await tick(1);
    expect(adapter.keys()).toEqual(['a', 'b']);
    await tick(5000);
    expect(adapter.save).toHaveBeenCalledTimes(1);
  });

  test('is off by default', async () => {
    await attach(disk());
    await put('a');
    expect(jest.getTimerCount()).toBe(0);
  });

  test('setupAutoSave replaces the interval, and 0 stops it', async () => {
    const adapter = await attach(disk(null, { autoSaveInterval: 10 }));
    cache.setupAutoSave(100);
    await put('a');
    await tick(99);
    expect(adapter.text).toBeNull();
    await tick(1);
    cache.setupAutoSave(0);
    await put('b');
    await tick(1000);
    expect(adapter.keys()).toEqual(['a']);
  });

  test.each([-1, NaN, 'soon', undefined])('setupAutoSave refuses %p', (interval) =>
    expectRefusal(() => cache.setupAutoSave(interval), 'INVALID_ARGUMENT', 'interval'),
  );

  test.each([
    ['flush', () => cache.flush()],
    ['delete', () => cache.delete('a')],
    ['tag invalidation', () => cache.invalidateByTag('t')],
  ])('a %s is saved like any change', async (_, change) => {
    const text = snapshot({ a: { value: 'a', tags: ['t'] } });
    const adapter = await attach(disk(text, { autoSaveInterval: 10 }));
    await change();
    await tick(10);
    expect(adapter.keys()).toEqual([]);
  });

  test('entries from before the adapter count as a change', async () => {
    await put('early');
    const adapter = await attach(disk(snapshotOf('a'), { autoSaveInterval: 10 }));
    await tick(10);
    expect(adapter.keys()).toEqual(['early', 'a']);
  });

  test('a failure goes to ERROR, and the save is tried again', async () => {
    const adapter = await attach(disk(null, { autoSaveInterval: 10 }));
    const reported = errors();
    adapter.save.mockRejectedValueOnce(boom);
    await put('a');
    await tick(20);
    expect(reported).toMatchObject([{ code: 'STORAGE_FAILED', cause: boom }]);
    expect(adapter.keys()).toEqual(['a']);
  });
});

describe('saveOnWrite', () => {
  test('a load saves nothing, and writes that come together share a save', async () => {
    const adapter = await attach(disk(snapshotOf('a'), { saveOnWrite: true }));
    await tick(10);
    for (const index of range(100)) await put(`k${index}`);
    await tick(10);
    expect(adapter.save).toHaveBeenCalledTimes(1);
    expect(adapter.keys()).toHaveLength(101);
  });

  test('writes during a slow save share the next one', async () => {
    const adapter = await attach(disk(null, { saveOnWrite: true }).slowSave(100));
    for (const index of range(5)) {
      await put(`k${index}`);
      await tick(10);
    }
    expect(adapter.save).toHaveBeenCalledTimes(1);
    await tick(100);
    expect(adapter.save).toHaveBeenCalledTimes(2);
    expect(adapter.keys()).toHaveLength(5);
  });
});

test('saves never overlap, and the last one called is what stays', async () => {
  const adapter = await attach(disk(null, { autoSaveInterval: 10 }).slowSave(100));
  await put('a');
  const first = cache.saveToStorage();
  await put('b');
  await tick(50);
  await put('c');
  const second = cache.saveToStorage();
  await tick(49);
  expect(adapter.save).toHaveBeenCalledTimes(1);
  await tick(1);
  expect([await first, await second]).toEqual([true, true]);
  expect(adapter.keys()).toEqual(['a', 'b', 'c']);
});

describe.each([
  ['is cut short', () => disk(snapshotOf('a').slice(0, -5))],
  ['is of a newer major', () => disk(snapshot({}, '2.0.0'))],
  ['was never read', () => disk(snapshotOf('a'), { autoLoadOnInit: false })],
  [
    'could not be read at first',
    () => {
      const adapter = disk(snapshotOf('a'));
      adapter.load.mockRejectedValueOnce(boom);
      return adapter;
    },
  ],
])('a snapshot that %s', (_, create) => {
  let adapter, reported;
  beforeEach(async () => {
    adapter = await attach(create());
    reported = errors();
    cache.setupAutoSave(10);
    await putAll('b');
  });

  test('is not replaced by automatic saves, which say so once', async () => {
    await tick(100);
    expect(adapter.save).not.toHaveBeenCalled();
    expect(reported).toMatchObject([{ code: 'SNAPSHOT_PROTECTED' }]);
  });

  test('is not replaced by shutdown', async () => {
    await cache.shutdown();
    expect(adapter.save).not.toHaveBeenCalled();
    expect(reported).toMatchObject([{ code: 'SNAPSHOT_PROTECTED' }]);
  });

  test('is replaced by an explicit save, and automatic ones go on', async () => {
    await tick(10);
    expect(await cache.saveToStorage()).toBe(true);
    await put('c');
    await tick(10);
    expect(adapter.keys()).toEqual(['b', 'c']);
  });

  test('stays protected after an explicit save that fails', async () => {
    adapter.save.mockRejectedValueOnce(boom);
    await expect(cache.saveToStorage()).rejects.toThrow('boom');
    await tick(100);
    expect(adapter.save).toHaveBeenCalledTimes(1);
  });

  test('is saved to again after a good load', async () => {
    await tick(10);
    adapter.text = snapshotOf('a');
    await cache.loadFromStorage();
    await tick(10);
    expect(adapter.keys()).toEqual(['b', 'a']);
  });
});

test('a later load that fails protects the snapshot again', async () => {
  const adapter = await attach(disk(snapshotOf('a')));
  adapter.text = 'from another program';
  await expectRefusal(cache.loadFromStorage, 'BAD_SNAPSHOT', 'not JSON');
  await put('b');
  await cache.shutdown();
  expect(adapter.save).not.toHaveBeenCalled();
});

test('storage that was never read, and is empty, is saved to', async () => {
  const adapter = await attach(disk(null, { autoLoadOnInit: false }));
  await put('a');
  await cache.shutdown();
  expect(adapter.keys()).toEqual(['a']);
});
