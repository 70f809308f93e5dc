import { createCache } from 'runcache-ts';
import {
  boom,
  cache,
  counter,
  delaying,
  expectRefusal,
  logger,
  present,
  put,
  tick,
  useFreshCache,
} from '../support/helpers';
import { attach, disk, errors, snapshotOf } from './support';

useFreshCache();

describe('attaching', () => {
  test('needs only save and load, which need not be async', async () => {
    let text = snapshotOf('a');
    await cache.configure({ storageAdapter: { save: (next) => (text = next), load: () => text } });
    expect(await cache.get('a')).toBe('stored a');
    await put('b');
    await cache.shutdown();
    expect(Object.keys(JSON.parse(text).entries)).toEqual(['a', 'b']);
    expect(logger.error).not.toHaveBeenCalled();
  });

  test.each([
    [{ load() {} }, 'storageAdapter.save'],
    [{ save() {} }, 'storageAdapter.load'],
    [disk(null, { autoSaveInterval: -1 }), 'autoSaveInterval'],
  ])('a bad adapter is refused and changes nothing (%#)', async (storageAdapter: never, name) => {
    const first = await attach(disk(snapshotOf('a')));
    await expectRefusal(() => cache.configure({ storageAdapter }), 'INVALID_CONFIG', name);
    expect(cache.getConfig().storageAdapter).toBe(first);
    expect(await cache.get('a')).toBe('stored a');
  });

  test('createCache loads too', async () => {
    const own = createCache({ storageAdapter: disk(snapshotOf('a')) });
    expect(await own.get('a')).toBe('stored a');
    await own.shutdown();
  });

  test('calls made meanwhile wait for the load, and keep their order', async () => {
    const sourceFn = counter();
    const done = jest.fn();
    void attach(disk(snapshotOf('a', 'b', 'c')).slowLoad(50));
    const calls = [
      cache.get('a'),
      cache.getOrSet({ key: 'c', sourceFn }),
      put('a'),
      cache.get('a'),
      cache.delete('b'),
      cache.has('b'),
    ];
    void Promise.race(calls).then(done);
    await tick(49);
    expect(done).not.toHaveBeenCalled();
    await tick(1);
    expect(await Promise.all(calls)).toEqual(['stored a', 'stored c', true, 'a', true, false]);
    expect(sourceFn).not.toHaveBeenCalled();
  });

  test('a flush called meanwhile removes what is loaded', async () => {
    void attach(disk(snapshotOf('a')));
    await cache.flush();
    expect(await present('a')).toEqual([]);
  });

  test('a save called meanwhile keeps what is loaded', async () => {
    const adapter = disk(snapshotOf('a'));
    void attach(adapter);
    void put('b');
    expect(await cache.saveToStorage()).toBe(true);
    expect(adapter.keys()).toEqual(['a', 'b']);
  });

  test('a failed automatic load goes to ERROR, and the cache works on', async () => {
    const adapter = disk();
    adapter.load.mockRejectedValueOnce(boom);
    const attached = attach(adapter);
    const reported = errors();
    expect(await put('a')).toBe(true);
    await attached;
    expect(reported).toMatchObject([{ code: 'STORAGE_FAILED', cause: boom }]);
    expect(await cache.get('a')).toBe('a');
  });

  test('with autoLoadOnInit off, nothing is read until asked', async () => {
    const adapter = await attach(disk(snapshotOf('a'), { autoLoadOnInit: false }));
    expect(adapter.load).not.toHaveBeenCalled();
    expect(await cache.loadFromStorage()).toBe(true);
    expect(await cache.get('a')).toBe('stored a');
  });

  test('the same adapter, or another setting, neither reloads nor empties', async () => {
    const adapter = await attach(disk());
    await put('a');
    await attach(adapter);
    await cache.configure({ defaultTTL: 100 });
    expect(adapter.load).toHaveBeenCalledTimes(1);
    expect(await present('a')).toEqual(['a']);
  });
});

describe('explicit calls', () => {
  test('resolve false with no adapter', async () => {
    expect([await cache.saveToStorage(), await cache.loadFromStorage()]).toEqual([false, false]);
  });

  test.each([null, undefined, '', ' \r\n', '\uFEFF'])('%j is nothing stored', async (text) => {
    await attach(disk(text));
    expect(await cache.loadFromStorage()).toBe(false);
  });

  test('reject on failure, naming the place and the cause', async () => {
    const adapter = await attach(disk(null, { location: 'the shelf' }));
    adapter.save.mockRejectedValueOnce(boom);
    adapter.load.mockRejectedValueOnce(boom);
    await expectRefusal(cache.saveToStorage, 'STORAGE_FAILED', 'save the shelf: boom');
    await expectRefusal(cache.loadFromStorage, 'STORAGE_FAILED', 'load the shelf: boom');
    expect(await cache.saveToStorage()).toBe(true);
  });

  test('a load waits for an earlier save', async () => {
    await attach(disk().slowSave(50));
    void put('a');
    void cache.saveToStorage();
    void cache.flush();
    void cache.loadFromStorage();
    await tick(50);
    expect(await cache.get('a')).toBe('a');
  });
});

describe('replacing the adapter', () => {
  test('writes nothing to the old one, and none of its entries to the new', async () => {
    const old = await attach(disk(snapshotOf('a'), { saveOnWrite: true, autoSaveInterval: 10 }));
    void put('private');
    const next = await attach(disk(snapshotOf('b')));
    await tick(100);
    await cache.saveToStorage();
    expect(next.keys()).toEqual(['b']);
    expect(old.save).not.toHaveBeenCalled();
  });

  test('drops the late load, and the writes that were waiting for it', async () => {
    void attach(disk(snapshotOf('a')).slowLoad(50));
    const early = put('private');
    const next = await attach(disk(snapshotOf('b')));
    await early;
    await tick(50);
    await cache.saveToStorage();
    expect(next.keys()).toEqual(['b']);
  });

  test('the end of the old load does not let calls past the new one', async () => {
    void attach(disk(snapshotOf('a')).slowLoad(10));
    await tick();
    void attach(disk(snapshotOf('b')).slowLoad(50));
    const read = cache.get('*');
    await tick(50);
    expect(await read).toEqual(['stored b']);
  });

  test.each(['set', 'load'])('drops a %s that is held up in middleware', async (operation) => {
    cache.use(delaying(operation, 50));
    void attach(disk(snapshotOf('a')));
    void put('private');
    await tick();
    await attach(disk());
    await tick(50);
    expect(await present('a', 'private')).toEqual([]);
  });

  test('drops a save that is held up in middleware', async () => {
    const old = await attach(disk());
    cache.use(delaying('save', 50));
    const saved = cache.saveToStorage();
    await tick();
    await attach(disk());
    await tick(50);
    expect(await saved).toBe(false);
    expect(old.save).not.toHaveBeenCalled();
  });

  test('drops a source that is still running', async () => {
    await attach(disk());
    const loading = cache.getOrSet({ key: 'private', sourceFn: counter(50) });
    await attach(disk());
    await tick(50);
    expect(await loading).toBe(1);
    expect(await present('private')).toEqual([]);
  });
});
