import { boom, cache, logger, present, put, sleep, tick, useFreshCache } from '../support/helpers';
import { attach, disk, errors, snapshotOf } from './support';

useFreshCache();

test('saves, then closes the adapter, and leaves no timer', async () => {
  const adapter = await attach(disk(null, { autoSaveInterval: 10, saveOnWrite: true }).slowSave(5));
  void put('a');
  const done = cache.shutdown();
  await tick(4);
  expect(adapter.close).not.toHaveBeenCalled();
  await tick(1);
  await done;
  expect(adapter.keys()).toEqual(['a']);
  expect(adapter.close).toHaveBeenCalledTimes(1);
  expect(jest.getTimerCount()).toBe(0);
  expect(await cache.saveToStorage()).toBe(false);
});

test('skips an unchanged cache, and a second call does nothing more', async () => {
  const adapter = await attach(disk(snapshotOf('a')));
  await Promise.all([cache.shutdown(), cache.shutdown()]);
  expect(adapter.save).not.toHaveBeenCalled();
  expect(adapter.close).toHaveBeenCalledTimes(1);
});

test('a failed save goes to the ERROR listeners that it had', async () => {
  const adapter = await attach(disk());
  const reported = errors();
  adapter.save.mockRejectedValueOnce(boom);
  await put('a');
  await cache.shutdown();
  expect(reported).toMatchObject([{ code: 'STORAGE_FAILED', cause: boom }]);
  expect(adapter.close).toHaveBeenCalledTimes(1);
});

test('a failed close goes to the logger that it had', async () => {
  (await attach(disk())).close.mockRejectedValueOnce(boom);
  await cache.shutdown();
  expect(logger.error).toHaveBeenCalledTimes(1);
});

describe('while a save of the same entries is under way', () => {
  async function shutDownDuringSave(adapter) {
    await attach(adapter);
    await put('a');
    await tick(1);
    const done = cache.shutdown();
    await tick(50);
    await done;
  }

  test('it waits, and does not save them twice', async () => {
    const adapter = disk(null, { saveOnWrite: true }).slowSave(50);
    await shutDownDuringSave(adapter);
    expect(adapter.keys()).toEqual(['a']);
    expect(adapter.save).toHaveBeenCalledTimes(1);
  });

  test('it saves them if that save fails', async () => {
    const adapter = disk(snapshotOf(), { saveOnWrite: true });
    adapter.save.mockImplementationOnce(() => sleep(50).then(() => Promise.reject(boom)));
    await shutDownDuringSave(adapter);
    expect(adapter.keys()).toEqual(['a']);
  });
});

test('during the load, it saves what was stored and what was waiting', async () => {
  const adapter = disk(snapshotOf('a')).slowLoad(50);
  void attach(adapter);
  void put('b');
  const done = cache.shutdown();
  void put('after');
  await tick(50);
  await done;
  expect(adapter.keys()).toEqual(['a', 'b']);
  expect(await present('a', 'b', 'after')).toEqual(['after']);
});

describe('not awaited', () => {
  test('a configure that follows loads what it saves', async () => {
    const adapter = await attach(disk().slowSave(50));
    void put('a');
    void cache.shutdown();
    void attach(adapter);
    const read = cache.get('a');
    await tick(50);
    expect(await read).toBe('a');
  });

  test('later writes reach only the next adapter', async () => {
    const old = await attach(disk().slowSave(50));
    const next = disk();
    void put('a');
    void cache.shutdown();
    void attach(next);
    void put('b');
    void cache.saveToStorage();
    await tick(50);
    expect([old.keys(), next.keys()]).toEqual([['a'], ['b']]);
  });

  test('during the load, it spares another adapter configured after it', async () => {
    void attach(disk(snapshotOf('a')));
    void cache.shutdown();
    const next = await attach(disk(snapshotOf('b')));
    await tick();
    expect(cache.getConfig().storageAdapter).toBe(next);
    expect(await cache.get('*')).toEqual(['stored b']);
  });

  test('during the load, it spares the same adapter configured after it', async () => {
    const adapter = disk(snapshotOf('a'));
    void attach(adapter);
    void cache.shutdown();
    await attach(adapter);
    expect(await cache.get('a')).toBe('stored a');
  });

  test('during the load, it spares settings, middleware and listeners added after it', async () => {
    const middleware = jest.fn((value, _, next) => next(value));
    const listener = jest.fn();
    void attach(disk());
    void cache.shutdown();
    void cache.configure({ defaultTTL: 100 });
    cache.use(middleware);
    cache.on('set', listener);
    await put('a');
    expect(cache.getConfig().defaultTTL).toBe(100);
    expect(middleware).toHaveBeenCalled();
    expect(listener).toHaveBeenCalled();
  });
});
