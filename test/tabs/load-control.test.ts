import { tick } from '../support/helpers';
import { a, b, contents, settle, takeMessages, useTabs } from './support';

useTabs();

const LINGERING = { key: 'k', value: 'old', tags: ['t'], staleWhileRevalidate: 500 };

/** Starts a load, and returns the function that lets it end. */
function start(cache, options = {}) {
  let end;
  const value = new Promise((resolve) => (end = resolve));
  const result = cache.getOrSet({ key: 'k', sourceFn: () => value, ...options });
  return (loaded) => (end(loaded), result);
}

const both = async () => [await contents(a), await contents(b)];

describe.each(['invalidateByTag', 'expireByTag'])('%s', (method) => {
  test.each([
    ['t', {}],
    ['u', { k: 'old' }],
  ])('of %j, during a load whose value has the tag "t", leaves %j', async (tag, left) => {
    const finish = start(a, { tags: () => ['t'] });
    await b[method](tag);
    await settle();
    await finish('old');
    await settle();
    expect(await both()).toEqual([left, left]);
  });

  test('beats a load that ends before the news arrives', async () => {
    const finish = start(a, { tags: () => ['t'], staleWhileRevalidate: 500 });
    await b[method]('t');
    jest.setSystemTime(Date.now() + 1);
    await finish('old');
    await settle();
    expect(await both()).toEqual([{}, {}]);
  });
});

test('expireByTag leaves every tab its stale window, and fires EXPIRE once in each', async () => {
  const onExpire = jest.fn();
  for (const tab of [a, b]) tab.on('expire', onExpire);
  await a.set(LINGERING);
  await settle();
  await b.expireByTag('t');
  await settle();
  expect(await both()).toEqual([{}, {}]);
  for (const tab of [a, b])
    expect(await tab.getOrSet({ key: 'k', sourceFn: () => new Promise(() => {}) })).toBe('old');
  await tick(1000);
  expect(onExpire).toHaveBeenCalledTimes(2);
});

test("a value's own TTL is not cut to that of the value before it", async () => {
  const options = { key: 'k', ttl: (value) => value, force: true };
  await a.getOrSet({ ...options, sourceFn: () => 100 });
  await settle();
  await b.getOrSet({ ...options, sourceFn: () => 900 });
  await settle();
  expect(await a.getTtl('k')).toBe(900);
});

test("force supersedes another tab's load, in a message that release 1.0 can read", async () => {
  const finishOld = start(a);
  const finishNew = start(b, { force: true });
  await settle();
  expect(takeMessages()).toMatchObject([{ type: 'leave' }]);
  await finishOld('old');
  await settle();
  await finishNew('new');
  await settle();
  expect(await both()).toEqual([{ k: 'new' }, { k: 'new' }]);
});

test('of two forced loads that cross, the later is stored', async () => {
  const finishOld = start(a, { force: true });
  jest.setSystemTime(Date.now() + 1);
  const finishNew = start(b, { force: true });
  await settle();
  await finishOld('old');
  await settle();
  await finishNew('new');
  await settle();
  expect(await both()).toEqual([{ k: 'new' }, { k: 'new' }]);
});
