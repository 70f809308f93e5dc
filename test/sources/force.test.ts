import {
  boom,
  boxing,
  cache,
  counter,
  expectRefusal,
  failing,
  put,
  putRefreshing,
  record,
  sleep,
  tick,
  useFreshCache,
} from '../support/helpers';
import { hanging, makeStale, read } from './stale-support';

useFreshCache();

const force = (sourceFn, options = {}) => read(sourceFn, { force: true, ...options });
const after = (delay, value) => () => sleep(delay).then(() => value);

describe.each([
  ['in memory', () => {}],
  ['under middleware', () => void cache.use(boxing)],
  ['under strict', () => cache.configure({ strict: true })],
])('force %s', (_, setUp) => {
  beforeEach(setUp);

  it('replaces a fresh value, which others get meanwhile', async () => {
    await put('k');
    const source = jest.fn(after(10, 'new'));
    const result = force(source);
    expect(await read(failing())).toBe('k');
    await tick(10);
    expect([await result, await cache.get('k'), await cache.getTtl('k')]).toEqual([
      'new',
      'new',
      100,
    ]);
    expect(source.mock.calls).toMatchObject([[{ staleValue: 'k' }]]);
  });

  describe.each([false, true])('after a load whose force is %s', (isForced) => {
    it.each([5, 20])('supersedes it, if it takes %i ms', async (delay) => {
      const first = read(after(delay, 'old'), { force: isForced });
      await tick();
      const second = force(after(10, 'new'));
      await tick(6);
      const joiner = read(failing());
      await tick(20);
      expect(await Promise.all([first, second, joiner])).toEqual(['old', 'new', 'new']);
      expect(await cache.get('k')).toBe('new');
    });
  });

  it('is not undone by a call made just before it', async () => {
    const first = read(after(20, 'old'));
    const second = force(after(10, 'new'));
    await tick(20);
    await Promise.all([first, second]);
    expect(await cache.get('k')).toBe('new');
  });

  it('keeps the old value if it fails', async () => {
    await put('k');
    await expect(force(failing())).rejects.toBe(boom);
    expect(await cache.get('k')).toBe('k');
  });

  it('never answers from a stale window', async () => {
    await makeStale({ staleWhileRevalidate: 50, staleIfError: 50, staleBackoff: 50 });
    await expect(force(failing())).rejects.toBe(boom);
    expect(await force(() => 'new')).toBe('new');
  });

  it.each([
    ['delete', () => cache.delete('k')],
    ['invalidateByTag', () => cache.invalidateByTag('t')],
  ])('is beaten by a later %s', async (_, remove) => {
    await put('k');
    const result = force(after(10, 'new'), { tags: ['t'] });
    await remove();
    await tick(10);
    expect(await result).toBe('new');
    expect(await cache.get('k')).not.toBe('new');
  });

  it('on refetch does not join a load from before a save', async () => {
    let saved = 'old';
    await put('k', { sourceFn: () => after(10, saved)() });
    const early = cache.refetch('k');
    await tick(5);
    saved = 'new';
    const late = cache.refetch('k', { force: true });
    await tick(10);
    expect([await early, await late, await cache.get('k')]).toEqual([false, true, 'new']);
  });

  it('aborts a background refresh, and autoRefetch goes on by its own source', async () => {
    const own = hanging();
    await putRefreshing('k', own, { value: 'old' });
    await tick(100);
    expect(await force(() => 'forced')).toBe('forced');
    expect([own.mock.calls[0][0].signal.aborted, own.mock.calls.length]).toEqual([true, 1]);
    expect(await cache.get('k')).toBe('forced');
    own.mockResolvedValue('own');
    await tick(100);
    expect(await cache.get('k')).toBe('own');
  });
});

it('fires REFETCH or REFETCH_FAILURE, and cascades', async () => {
  await put('k');
  await put('dependent', { dependencies: ['k'] });
  const events = record('refetch', 'refetch_failure', 'error');
  await force(() => 'new');
  await force(failing()).catch(() => {});
  expect(events).toEqual(['refetch k', 'refetch_failure k']);
  expect(await cache.has('dependent')).toBe(false);
});

it('works in a namespace, on a pattern, and keeps no source if told so', async () => {
  const view = cache.namespace('n');
  await view.getOrSet({ key: 'a', sourceFn: counter(), force: true });
  await view.getOrSet({ key: 'b', sourceFn: counter(), force: true, keepSource: false });
  expect(await view.refetch('*', { force: true })).toBe(true);
  expect(await view.getMany(['a', 'b'])).toEqual([2, 1]);
});

it('must be true or false', async () => {
  await expectRefusal(() => read(counter(), { force: 1 }), 'INVALID_ARGUMENT', '`force`');
  await expectRefusal(
    () => cache.refetch('k', { force: 1 as never }),
    'INVALID_ARGUMENT',
    '`force`',
  );
});
