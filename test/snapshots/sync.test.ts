import { boom, cache, delaying, expectRefusal, put, tick, useFreshCache } from '../support/helpers';
import { attach, disk, snapshotOf } from './support';

useFreshCache();

test('sync saves the changes so far, and skips an unchanged cache', async () => {
  const adapter = await attach(disk());
  await put('a');
  await cache.sync();
  expect(adapter.keys()).toEqual(['a']);
  await cache.sync();
  expect(adapter.save).toHaveBeenCalledTimes(1);
});

test('it waits for writes and removals that are still in middleware', async () => {
  const adapter = await attach(disk(snapshotOf('old')));
  cache.use(delaying('set', 50));
  cache.use(delaying('delete', 80));
  void put('a');
  void cache.delete('old');
  const saved = cache.sync().then(adapter.keys);
  await tick(80);
  expect(await saved).toEqual(['a']);
});

test('it waits for a save that is under way, and does not repeat it', async () => {
  const adapter = await attach(disk().slowSave(100));
  await put('a');
  void cache.saveToStorage();
  const saved = cache.sync().then(adapter.keys);
  await tick(100);
  expect([await saved, adapter.save.mock.calls.length]).toEqual([['a'], 1]);
});

test('it rejects if the save fails, and the next one tries again', async () => {
  const adapter = await attach(disk());
  adapter.save.mockRejectedValueOnce(boom);
  await put('a');
  await expectRefusal(cache.sync, 'STORAGE_FAILED', 'boom');
  await cache.sync();
  expect(adapter.keys()).toEqual(['a']);
});

test('it never replaces a snapshot that was not loaded, and says so to every caller', async () => {
  const adapter = await attach(disk(snapshotOf('old'), { autoLoadOnInit: false }));
  await put('a');
  const refusal = () => expectRefusal(cache.sync, 'SNAPSHOT_PROTECTED', 'never loaded');
  await Promise.all([refusal(), refusal()]);
  await refusal();
  expect(adapter.keys()).toEqual(['old']);
});
