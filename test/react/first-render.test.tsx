/** @jest-environment jsdom */
import { StrictMode, useEffect, useLayoutEffect } from 'react';
import { useCache } from 'runcache-ts/react';
import { SharedMemoryStore } from '../stores/shared-memory-store';
import { boxing, cache, counter, failing, put, range, spin } from '../support/helpers';
import {
  describeResult,
  mount,
  mountValue,
  step,
  Suspended,
  usePage,
  Value,
  wait,
} from './support';

usePage();

it.each([Value, Suspended])('a cached value is in the only render: %p', async (Hook) => {
  await put('a', { value: ['cached'] });
  const seen = [];
  await mount(range(3).map((key) => <Hook key={key} seen={seen} sourceFn={counter()} />));
  expect(seen.map(describeResult)).toEqual(['cached', 'cached', 'cached']);
  expect(cache.getStats()).toMatchObject({ hits: 1, loads: 0 });
});

it('shows no fallback, under StrictMode and in a namespace too', async () => {
  const view = cache.namespace('n');
  await put('a', { value: 'outside' });
  await view.set({ key: 'a', value: 'inside' });
  const seen = [];
  const page = await mount(<StrictMode children={<Suspended seen={seen} />} />, view as never);
  expect(new Set(seen.map(describeResult))).toEqual(new Set(['inside']));
  page.unmount();
  expect(cache.clearEventListeners()).toBe(false);
});

it("takes a store's near copy", async () => {
  await cache.configure({ store: new SharedMemoryStore() });
  await put('a');
  await cache.get('a');
  expect((await mountValue()).history()).toEqual(['a']);
});

it('gives a copy under `clone`', async () => {
  await cache.configure({ clone: true });
  await put('a', { value: [1] });
  const seen = [];
  await mount(<Value seen={seen} />);
  expect(seen[0].data).toEqual([1]);
  seen[0].data.push(2);
  expect(await cache.get('a')).toEqual([1]);
});

it.each([
  ['middleware has to decode', () => (cache.use(boxing), put('a'))],
  ['is past its deadline', () => put('a', { ttl: 10 }).then(() => spin(10))],
  ['is stale', () => put('a', { ttl: 10, staleIfError: 1000 }).then(() => wait(10))],
  ['a disabled cache holds', () => put('a').then(() => cache.configure({ disabled: true }))],
  [
    'has an expired input',
    async () => {
      await put('input', { ttl: 10 });
      await put('a', { dependencies: ['input'] });
      spin(10);
    },
  ],
])('waits for a value that %s', async (_, setUp) => {
  await setUp();
  expect((await mountValue()).history()[0]).toBe('loading');
});

it('drops a value that is removed between the render and the subscription', async () => {
  function Remover() {
    useLayoutEffect(() => void cache.delete('a'), []);
    return <Value sourceFn={counter(10)} />;
  }
  await put('a');
  expect((await mount(<Remover />)).text()).toBe('loading');
});

it.each([[[]], [[boxing]]])('keeps it through a failed refetch on mount (%#)', async (chain) => {
  function Eager() {
    const result = useCache('a', { sourceFn: () => counter(10)().then(failing()) });
    useEffect(() => void result.refetch(), []);
    return describeResult(result);
  }
  for (const middleware of chain) cache.use(middleware);
  await put('a');
  const page = await mount(<Eager />);
  await wait(10);
  expect(page.text()).toBe('a stale boom');
});

it('a mount after a sleep makes the other components notice the time', async () => {
  const value = (key) => <Value key={key} sourceFn={sourceFn} ttl="1h" />;
  const sourceFn = counter(10);
  const page = await mount([value(1)]);
  await wait(10);
  spin(8 * 3_600_000);
  await page.render([value(1), value(2)]);
  expect(page.text()).toBe('1 stale1 stale');
  await wait(10);
  await step();
  expect(page.text()).toBe('22');
});

it('ten times the hooks on a key make no more calls to the cache', async () => {
  async function callsFor(hooks) {
    const view = cache.namespace(`${hooks}`);
    const spies = (['getOrSet', 'peek', 'inspect', 'subscribe', 'on'] as const).map((name) =>
      jest.spyOn(view, name),
    );
    const sourceFn = counter();
    const values = range(hooks).map((key) => (
      <Value key={key} sourceFn={sourceFn} refetchOnFocus />
    ));
    const page = await mount(values, view as never);
    await step(() => window.dispatchEvent(new Event('focus')));
    expect(page.text()).toBe('2'.repeat(hooks));
    page.unmount();
    return spies.map((spy) => spy.mock.calls.length);
  }
  expect(await callsFor(100)).toEqual(await callsFor(10));
});
