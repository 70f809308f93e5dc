/** @jest-environment jsdom */
import { StrictMode, Suspense } from 'react';
import { useSuspenseCache } from 'runcache-ts/react';
import { observerOf } from '../../src/react/registry';
import { boom, cache, counter, failing, put } from '../support/helpers';
import { Boundary, mount, step, Suspended, usePage, Value, wait } from './support';

usePage();

it('suspends for one load under StrictMode, and leaves no listener', async () => {
  const sourceFn = counter(10);
  const page = await mount(
    <StrictMode>
      <Suspended sourceFn={sourceFn} />
      <Suspended sourceFn={sourceFn} />
    </StrictMode>,
  );
  expect(page.text()).toBe('fallbackfallback');
  await wait(10);
  expect(page.text()).toBe('11');
  page.unmount();
  expect(cache.clearEventListeners()).toBe(false);
  expect(sourceFn).toHaveBeenCalledTimes(1);
});

it('suspends again after an invalidation, but not after a write or an expiry', async () => {
  const page = await mount(<Suspended sourceFn={counter(10)} />);
  await wait(10);
  await step(() => put('a', { ttl: 100 }));
  await wait(100);
  expect(page.text()).toBe('a stale');
  await wait(10);
  await step(() => cache.delete('a'));
  // React hides what it showed, and leaves it in the page.
  expect(page.text()).toBe('2fallback');
  await wait(10);
  expect(page.text()).toBe('3');
  page.unmount();
  expect(cache.clearEventListeners()).toBe(false);
});

it('passes over a load that was invalidated in flight', async () => {
  const page = await mount(<Suspended sourceFn={counter(10)} tags={['t']} />);
  await step(() => cache.invalidateByTag('t'));
  await wait(20);
  expect(page.text()).toBe('2');
});

it("never gives a new key the previous key's data", async () => {
  const seen = [];
  const sourceFn = async ({ key }) => key;
  const page = await mount(<Suspended sourceFn={sourceFn} />);
  await page.render(<Suspended id="b" sourceFn={sourceFn} seen={seen} />);
  expect(new Set(seen.map(({ data }) => data))).toEqual(new Set(['b']));
});

it('answers a miss without a source, and loads beside a reader that has none', async () => {
  const page = await mount([<Suspended key="1" />]);
  expect(page.text()).toBe('empty');
  await page.render([<Value key="2" />]);
  await page.render([<Value key="2" />, <Suspended key="3" sourceFn={counter()} />]);
  expect(page.text()).toBe('11');
});

it('throws a failure to the boundary, whose later reset loads again', async () => {
  const sourceFn = counter().mockRejectedValueOnce(boom);
  const tree = (key) => <Boundary key={key} children={<Suspended sourceFn={sourceFn} />} />;
  const page = await mount(tree('first'));
  await wait(1000);
  expect(page.text()).toBe('caught boom');
  expect(cache.clearEventListeners()).toBe(false);
  await page.render(tree('reset'));
  expect(page.text()).toBe('1');
});

it('keeps its data when a refresh fails', async () => {
  const page = await mount(<Suspended sourceFn={failing().mockResolvedValueOnce(1)} />);
  await step(() => cache.refetch('a'));
  expect(page.text()).toBe('1 boom');
});

it('gets through slow keys in turn, though the cache keeps none', async () => {
  await cache.configure({ disabled: true });
  function Both() {
    const first = useSuspenseCache('a', { sourceFn: slow });
    return `${first.data} ${useSuspenseCache('b', { sourceFn: slow }).data}`;
  }
  const slow = counter(5000);
  const page = await mount(<StrictMode children={<Suspense children={<Both />} />} />);
  await wait(5000);
  for (let round = 0; round < 4; round++) await wait(5000);
  expect(page.text()).toBe('2 4');
  expect(slow).toHaveBeenCalledTimes(4);
});

it('leaves nothing behind after a render that never commits', async () => {
  const page = await mount(<Suspended sourceFn={counter(10)} />);
  page.unmount();
  expect(observerOf(cache, 'a')).toBeDefined();
  await wait(1010);
  expect(observerOf(cache, 'a')).toBeUndefined();
  expect(cache.clearEventListeners()).toBe(false);
});

it('lets go within a minute while another render still waits', async () => {
  await mount(<Suspended id="hung" sourceFn={() => new Promise(() => {})} />);
  (await mount(<Suspended sourceFn={counter(10)} />)).unmount();
  await wait(60_010);
  expect(observerOf(cache, 'a')).toBeUndefined();
});
