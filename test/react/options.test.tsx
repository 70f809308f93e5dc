/** @jest-environment jsdom */
import {
  boom,
  boxing,
  cache,
  counter,
  failing,
  put,
  range,
  record,
  spin,
} from '../support/helpers';
import { Boundary, mount, mountValue, step, Suspended, usePage, Value, wait } from './support';

usePage();

it('a null key loads nothing and is not loading', async () => {
  const sourceFn = counter();
  const page = await mountValue({ id: null, sourceFn });
  expect([...new Set(page.history())]).toEqual(['empty']);
  expect((await mount(<Suspended id={null} sourceFn={sourceFn} />)).text()).toBe('empty');
  expect(await page.result().set(1)).toBe(false);
  await page.update({ sourceFn });
  expect(page.text()).toBe('1');
});

it.each([Value, Suspended])('keepPreviousData bridges a change of key (%#)', async (Hook) => {
  const sourceFn = counter(10);
  const on = (id) => <Hook {...{ id, sourceFn }} keepPreviousData />;
  const page = await mount(on('a'));
  await wait(10);
  await page.render(on('b'));
  expect(page.text()).toBe('1 loading stale');
  await wait(10);
  expect(page.text()).toBe('2');
  await step(() => cache.delete('b'));
  expect(page.text()).toBe(Hook === Value ? 'loading' : '2fallback');
});

describe('retry', () => {
  it('stays loading until an attempt succeeds', async () => {
    await cache.configure({ strict: true });
    const sourceFn = counter().mockRejectedValueOnce(boom).mockRejectedValueOnce(boom);
    const page = await mountValue({ sourceFn, retry: 2 });
    await wait(3000);
    expect([...new Set(page.history())]).toEqual(['loading', '1']);
  });

  it('counts a failed refetch once, and then shows the error', async () => {
    const sourceFn = failing().mockResolvedValueOnce(1);
    const page = await mountValue({ sourceFn, retry: 2 });
    await step(page.result().refetch);
    expect(page.text()).toBe('1 stale');
    await wait(60_000);
    expect([page.text(), sourceFn.mock.calls.length]).toEqual(['1 stale boom', 4]);
  });

  it('ends at unmount', async () => {
    const sourceFn = failing();
    (await mountValue({ sourceFn, retry: 5 })).unmount();
    await wait(60_000);
    expect(sourceFn).toHaveBeenCalledTimes(1);
  });

  it('must be a count', async () => {
    const page = await mount(<Boundary children={<Value retry={-1} />} />);
    expect(page.text()).toContain('`retry` must be');
  });
});

it("update loses no change, and gives a new entry the hook's options", async () => {
  cache.use(boxing);
  const page = await mountValue({ tags: ['t'] });
  await step(() => range(3).map(() => page.result().update((count = 0) => count + 1)));
  expect(page.text()).toBe('3');
  expect(await cache.inspect('a')).toMatchObject({ tags: ['t'] });
});

it('polling fires REFETCH, and ends with the last component', async () => {
  const sourceFn = counter();
  const events = record('refetch');
  const polling = (key) => <Value {...{ sourceFn }} key={key} ttl={100} autoRefetch />;
  const page = await mount([polling(1), polling(2)]);
  await page.render([polling(2)]);
  await wait(250);
  expect([page.text(), events.length]).toEqual(['3', 2]);
  page.unmount();
  await wait(120_000);
  expect([sourceFn.mock.calls.length, await cache.size()]).toEqual([3, 0]);
});

it('a page that wakes does not show old data as fresh', async () => {
  const page = await mountValue({ sourceFn: counter(10), ttl: '1h' });
  await wait(10);
  spin(8 * 3_600_000);
  await step(() => window.dispatchEvent(new Event('focus')));
  expect(page.text()).toBe('1 stale');
});

it('hooks share their listeners on the page', async () => {
  await put('a');
  const listen = jest.spyOn(window, 'addEventListener');
  await mount(range(50).map((key) => <Value key={key} refetchOnFocus />));
  expect(listen.mock.calls.filter(([type]) => type === 'focus')).toHaveLength(1);
});
