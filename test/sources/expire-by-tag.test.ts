import { attach, disk, restart } from '../snapshots/support';
import { PendingWrites } from '../../src/entries/pending-writes';
import {
  boom,
  boxing,
  cache,
  counter,
  expectRefusal,
  failing,
  failureOf,
  present,
  put,
  putRefreshing,
  range,
  record,
  sleep,
  spin,
  tick,
  useFreshCache,
} from '../support/helpers';
import { failingAfter, read } from './stale-support';

useFreshCache();

const tags = ['t'];

describe.each([
  ['in memory', () => {}],
  ['under middleware', () => void cache.use(boxing)],
])('expireByTag %s', (_, setUp) => {
  beforeEach(setUp);

  it('expires the tagged entries, and their dependents go', async () => {
    await put('k', { tags });
    await put('dependent', { dependencies: ['k'] });
    await put('other');
    const events = record();
    expect([await cache.expireByTag(' T '), await cache.expireByTag('t')]).toEqual([true, false]);
    expect(events).toEqual(['expire k', 'dependency_invalidation dependent k']);
    expect(await cache.keys()).toEqual(['other']);
  });

  it.each([100, Infinity])('opens the stale window now, once, for a TTL of %p', async (ttl) => {
    await read(() => 'old', { tags, ttl, staleIfError: 20 });
    const events = record('expire');
    await cache.expireByTag('t');
    await tick(19);
    await cache.expireByTag('t');
    expect([await cache.get('k'), await read(failing())]).toEqual([undefined, 'old']);
    await tick(1);
    await expect(read(failing())).rejects.toBe(boom);
    expect(events).toEqual(['expire k']);
  });

  it('beats a refresh under way, and the next call starts another', async () => {
    const options = { tags, staleWhileRevalidate: 100 };
    const source = counter(10);
    await read(() => 'old', options);
    await cache.expireByTag('t');
    await read(source, options);
    await tick(5);
    await cache.expireByTag('t');
    await tick(5);
    expect(await read(source, options)).toBe('old');
    await tick(10);
    expect(await cache.get('k')).toBe(2);
  });

  it('refreshes an autoRefetch entry at once, and again if that was under way', async () => {
    await putRefreshing('k', counter(10), { value: 0, tags });
    await cache.expireByTag('t');
    await tick(5);
    await cache.expireByTag('t');
    await tick(9);
    expect(await cache.get('k')).toBe(0);
    await tick(1);
    expect(await cache.get('k')).toBe(2);
  });

  it('keeps a source that has not run', async () => {
    await cache.set({ key: 'k', sourceFn: counter(), tags });
    await cache.expireByTag('t');
    expect(await cache.get('k')).toBe(1);
  });

  it('never lets a waiting call fall back on a value deleted in the same millisecond', async () => {
    const options = { tags, staleIfError: 100 };
    await put('k', options);
    await cache.expireByTag('t');
    const failure = failureOf(() => read(failingAfter(10)));
    await tick();
    await cache.delete('k');
    await put('k', { ...options, value: 'new' });
    await tick(10);
    expect(await failure).toBe(boom);
  });
});

it('an expired value is not fresh again after a restart', async () => {
  await attach(disk());
  await read(() => 'old', { tags, staleIfError: 1000 });
  await cache.saveToStorage();
  await cache.expireByTag('t');
  await restart();
  expect(await cache.get('k')).toBeUndefined();
  expect(await read(() => 'new')).toBe('new');
});

describe.each(['invalidateByTag', 'expireByTag'] as const)('%s with a list', (method) => {
  beforeEach(() => Promise.all(['a', 'b', 'c'].map((key) => put(key, { tags: [key] }))));

  it('takes the entries with any of the tags', async () => {
    expect([await cache[method]([]), await cache[method](['none'])]).toEqual([false, false]);
    expect(await cache[method](['a', 'none', 'B'])).toBe(true);
    expect(await cache.keys()).toEqual(['c']);
  });

  it('stays in its namespace', async () => {
    const view = cache.namespace('n');
    await view.set({ key: 'a', value: 1, tags: ['a'] });
    await view[method](['a', 'b']);
    expect([await view.size(), await present('a', 'b')]).toEqual([0, ['a', 'b']]);
  });

  it.each([1, ['b'], '\x1fn\x1ft'])('does nothing if one is %j', async (bad) => {
    await cache.configure({ strict: true });
    await expectRefusal(() => cache[method](['a', bad as never]), 'INVALID_ARGUMENT', '`tag`');
    expect(await cache.size()).toBe(3);
  });
});

it('reloads an entry once, however many of its tags are listed', async () => {
  const source = counter();
  await put('k', { sourceFn: source, tags: ['a', 'b'] });
  await cache.invalidateByTag(['a', 'b'], { refetch: true });
  expect([await cache.get('k'), source.mock.calls.length]).toEqual([1, 1]);
});

describe('entries that are already stale', () => {
  const options = { tags: ['t'], ttl: '1h', staleWhileRevalidate: '1h' };

  test('are not visited again, but still count, and can still be invalidated', async () => {
    for (const index of range(100)) await put(`k${index}`, options);
    await cache.expireByTag('t');
    const visits = jest.spyOn(PendingWrites.prototype, 'supersede');
    expect([await cache.expireByTag('t'), visits.mock.calls.length]).toEqual([true, 0]);
    expect([await cache.invalidateByTag('t'), await cache.size()]).toEqual([true, 0]);
  });

  test('do not count once their windows have ended', async () => {
    await put('k', options);
    await cache.expireByTag('t');
    spin(3_600_000);
    expect(await cache.expireByTag('t')).toBe(false);
  });

  test('still have their refreshes cancelled', async () => {
    await put('k', options);
    await cache.expireByTag('t');
    await cache.getOrSet({ key: 'k', sourceFn: counter(10), tags: [] });
    await cache.expireByTag('t');
    await tick(10);
    expect(await cache.get('k')).toBe(undefined);
  });
});

describe.each([
  ['set', ['t']],
  ['set', () => ['t']],
  ['getOrSet', ['t']],
  ['getOrSet', () => ['t']],
])('during the first load of a poller from %s with the tags %p', (method, tags) => {
  const interrupt = async (invalidate) => {
    void cache[method]({ key: 'k', sourceFn: counter(10), ttl: 100, autoRefetch: true, tags });
    await tick(5);
    await invalidate();
    await tick(150);
    return cache.get('k');
  };

  test('expireByTag keeps it polling', async () => {
    expect(await interrupt(() => cache.expireByTag('t'))).toBe(3);
  });

  test('so does an invalidation with refetch', async () => {
    expect(await interrupt(() => cache.invalidateByTag('t', { refetch: true }))).toBe(3);
  });

  test('a plain invalidation ends it, even if an expiry follows', async () => {
    const both = () => Promise.all([cache.invalidateByTag('t'), cache.expireByTag('t')]);
    expect(await interrupt(both)).toBe(undefined);
  });
});

test('a poller that a forced call supersedes does not cancel that call', async () => {
  const options = { key: 'k', ttl: 100, autoRefetch: true };
  void cache.getOrSet({ ...options, sourceFn: counter(5) });
  void cache.getOrSet({ ...options, sourceFn: () => sleep(10).then(() => 'new'), force: true });
  await tick(20);
  expect(await cache.get('k')).toBe('new');
});
