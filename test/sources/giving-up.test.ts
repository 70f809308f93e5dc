import { attach, disk } from '../snapshots/support';
import { cache, counter, failureOf, put, tick, useFreshCache } from '../support/helpers';
import { hanging, read } from './stale-support';

useFreshCache();

it.each(['getOrSet', 'getOrSetMany'])(
  '%s rejects at its signal while a snapshot loads',
  async (method) => {
    void attach(disk().slowLoad(1000));
    const controller = new AbortController();
    const failed = jest.fn();
    const { signal } = controller;
    cache[method]({ key: 'k', keys: ['k'], sourceFn: hanging(), signal }).catch(failed);
    controller.abort('gone');
    await tick();
    const early = [...failed.mock.calls];
    await tick(1000);
    expect(early).toEqual([['gone']]);
  },
);

it('expireByTag beats a load of a tagged entry that names other tags', async () => {
  await put('k', { tags: ['t'], staleIfError: 100 });
  void read(counter(10), { force: true, tags: ['other'] });
  await cache.expireByTag('t');
  await tick(10);
  expect(await cache.get('k')).toBeUndefined();
});

it('does not load again for callers who have all left', async () => {
  const controller = new AbortController();
  const source = counter(10);
  const options = { tags: () => ['t'], signal: controller.signal };
  const left = [failureOf(() => read(source, options)), failureOf(() => read(source, options))];
  await cache.invalidateByTag('t');
  controller.abort();
  await Promise.all(left);
  await tick(30);
  expect(source).toHaveBeenCalledTimes(1);
});

it('aborts the second load when its last caller leaves', async () => {
  const controller = new AbortController();
  const source = counter(10);
  const options = { tags: () => ['t'], signal: controller.signal };
  void read(source, options);
  await cache.invalidateByTag('t');
  const left = failureOf(() => read(source, options));
  await tick(15);
  controller.abort();
  await left;
  expect(source.mock.calls[1][0].signal.aborted).toBe(true);
});
