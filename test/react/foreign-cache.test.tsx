/** @jest-environment jsdom */
import { dehydrate } from 'runcache-ts';
import { scopeOf } from '../../src/cache/internals';
import { cache, counter, put } from '../support/helpers';
import { mount, step, Suspended, usePage, Value, wait } from './support';

usePage();

/** A cache from a second copy of the package, whose internals this copy must not touch. */
function cacheOfAnotherRelease() {
  let other;
  jest.isolateModules(() => {
    jest.doMock('../../src/util/release', () => ({ RELEASE: '1.99.0' }));
    other = jest.requireActual('runcache-ts').createCache();
  });
  expect(scopeOf(other)).toBeUndefined();
  return other;
}

/** Has the internals of `cache`, but keeps its entries elsewhere. */
const wrappedCache = () => ({
  ...cache,
  ...Object.fromEntries(Object.entries(cache.namespace('n'))),
});

describe.each([cacheOfAnotherRelease, wrappedCache])('%p', (create) => {
  it.each([Value, Suspended])(
    'loads, and follows writes, removals and expiry: %p',
    async (Hook) => {
      const view = create();
      const page = await mount(<Hook sourceFn={counter(10)} ttl={100} tags={['t']} />, view);
      await wait(10);
      expect(page.text()).toBe('1');
      await step(() => view.set({ key: 'a', value: 'written', tags: ['t'] }));
      expect(page.text()).toBe('written');
      await step(() => view.invalidateByTag('t'));
      await wait(10);
      expect(page.text()).toBe('2');
      await wait(100);
      expect(page.text()).toBe('2 stale');
      await wait(10);
      expect(page.text()).toBe('3');
    },
  );

  it('shows a cached value without a load, then updates and refetches it', async () => {
    const view = create();
    await view.set({ key: 'a', value: 10 });
    const seen = [];
    const page = await mount(<Value seen={seen} sourceFn={counter()} />, view);
    expect(page.text()).toBe('10');
    await step(() => seen.at(-1).update((value) => value + 1));
    expect(page.text()).toBe('11');
    await step(seen.at(-1).refetch);
    expect(page.text()).toBe('1');
  });

  it('can be dehydrated', async () => {
    const view = create();
    await view.set({ key: 'a', value: 1, ttl: 100, tags: ['t'] });
    expect((await dehydrate(view)).entries).toMatchObject([{ value: 1, ttl: 100, tags: ['t'] }]);
  });
});

it("shows what a spy on the cache's `peek` returns", async () => {
  jest.spyOn(cache, 'peek').mockResolvedValue('mocked');
  const page = await mount(<Value />);
  await step(() => put('a'));
  expect(page.text()).toBe('mocked');
});
