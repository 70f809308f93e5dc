import { boom, cache, delaying, during, expectRefusal } from '../support/helpers';
import { put, tick, useFreshCache } from '../support/helpers';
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

test('it rejects while a late snapshot still holds a key that was deleted', async () => {
  const attached = attach(disk(snapshotOf('old')).slowLoad(100), { storageTimeout: 20 });
  await tick(20);
  const adapter = await attached;
  await cache.delete('old');
  await expectRefusal(cache.sync, 'SNAPSHOT_PROTECTED', 'never loaded');
  await tick(80);
  await cache.sync();
  expect(adapter.keys()).toEqual([]);
});

test('it rejects if middleware vetoes the save', async () => {
  await attach(disk());
  cache.use(during('save', () => undefined));
  await put('a');
  await expectRefusal(cache.sync, 'STORAGE_FAILED', 'middleware');
});

test('it does not wait for the update that calls it', async () => {
  await attach(disk());
  expect(await cache.update('a', () => cache.sync().then(() => 1))).toBe(1);
});

test.each([
  ['before', () => [cache.sync(), cache.shutdown()][0]],
  ['after', () => [cache.shutdown(), cache.sync()][1]],
])('called just %s a shutdown, it waits for the last save and adds none', async (_, call) => {
  const adapter = await attach(disk().slowSave(100));
  await put('a');
  const saved = call().then(adapter.keys);
  await put('later');
  await tick(500);
  expect([await saved, adapter.keys()]).toEqual([['a'], ['a']]);
});

test('it rejects if the adapter is replaced first, and saves to neither', async () => {
  const adapters = [await attach(disk()), disk()];
  await put('a');
  const refused = expectRefusal(cache.sync, 'STORAGE_FAILED', 'detached');
  await attach(adapters[1]);
  await refused;
  expect(adapters.map(({ text }) => text)).toEqual([null, null]);
});
