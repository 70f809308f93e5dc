/** @jest-environment jsdom */
import { boom, cache, counter, failing, put, sleep } from '../support/helpers';
import { mount, mountValue, step, usePage, Value, wait } from './support';

usePage();

const focus = () => step(() => window.dispatchEvent(new Event('focus')));

describe('refetch', () => {
  it('supersedes a load that read the data before a save', async () => {
    let row = 'before';
    const sourceFn = async () => (await Promise.all([row, sleep(100)]))[0];
    const page = await mountValue({ sourceFn, refetchOnFocus: true });
    await wait(100);
    await focus();
    await wait(50);
    row = 'after';
    await step(page.result().refetch);
    await wait(60);
    expect(page.text()).toBe('before stale');
    await wait(40);
    expect([page.text(), await cache.get('a')]).toEqual(['after', 'after']);
  });

  it('shows a result that its ttl function keeps out of the cache', async () => {
    const page = await mountValue({ sourceFn: counter(), ttl: (value) => (value > 1 ? 0 : '1h') });
    await step(page.result().refetch);
    expect([page.text(), await cache.get('a')]).toEqual(['2', 1]);
  });

  it('supersedes the first load', async () => {
    const page = await mountValue({ sourceFn: counter(10) });
    await step(page.result().refetch);
    await wait(10);
    expect(page.history()).toEqual(['loading', '2']);
  });

  it.each([
    ['a prefetch', (sourceFn) => cache.getOrSet({ key: 'a', sourceFn })],
    ['set', (sourceFn) => cache.set({ key: 'a', sourceFn, eager: true })],
  ])("and focus run the hook's source, not that of %s", async (_, fill) => {
    await fill(failing().mockResolvedValueOnce('first'));
    const page = await mountValue({ sourceFn: counter(), refetchOnFocus: true });
    await focus();
    expect(page.text()).toBe('1');
    await step(page.result().refetch);
    expect(page.text()).toBe('2');
  });

  it("runs the source of the hook that asks, or another's if it has none", async () => {
    const seen = [[], [], []];
    const sources = [() => 'x', () => 'y', undefined];
    const page = await mount(
      sources.map((fn, i) => <Value key={i} seen={seen[i]} sourceFn={fn} />),
    );
    await step(seen[1][0].refetch);
    expect(page.text()).toBe('yyy');
    await step(seen[2][0].refetch);
    expect(page.text()).toBe('xxx');
  });

  it("forces the entry's source when no hook has one", async () => {
    await put('a', { sourceFn: counter(10) });
    const page = await mountValue();
    await step(() => cache.refetch('a'));
    await step(page.result().refetch);
    await wait(10);
    expect(page.text()).toBe('2');
  });

  it('resolves when the refetch that took over has ended', async () => {
    const page = await mountValue({ sourceFn: counter(100) });
    await wait(100);
    const ended = jest.fn();
    await step(() => page.result().refetch().then(ended));
    await wait(50);
    await step(page.result().refetch);
    await wait(60);
    expect(ended).not.toHaveBeenCalled();
    await wait(40);
    expect([page.text(), ended.mock.calls.length]).toEqual(['3', 1]);
  });

  it('shows a value that was set just before it', async () => {
    const page = await mountValue({ sourceFn: counter(10) });
    await wait(10);
    await step(() => page.result().set('guess').then(page.result().refetch));
    expect(page.text()).toBe('guess stale');
  });
});

it("focus joins a load under way, even another view's", async () => {
  const sourceFn = counter(10);
  const value = <Value sourceFn={sourceFn} refetchOnFocus />;
  const pages = [
    await mount(value, cache.namespace('n') as never),
    await mount(value, cache.namespace('n') as never),
  ];
  await wait(10);
  await focus();
  await focus();
  await wait(10);
  expect(pages.map((page) => page.text())).toEqual(['2', '2']);
  expect(sourceFn).toHaveBeenCalledTimes(2);
});

describe('options from the value', () => {
  const fromValue = { ttl: (value) => value * 100, tags: (value) => [`v${value}`] };

  it('are asked at each load, and by set', async () => {
    const page = await mountValue({ sourceFn: counter(), ...fromValue });
    expect(await cache.inspect('a')).toMatchObject({ ttl: 100, tags: ['v1'] });
    await step(() => cache.invalidateByTag('v1'));
    expect(await cache.inspect('a')).toMatchObject({ ttl: 200, tags: ['v2'] });
    await step(() => page.result().set(7));
    expect(await cache.inspect('a')).toMatchObject({ ttl: 700, tags: ['v7'] });
  });

  it('set the pace of polling', async () => {
    const page = await mountValue({ sourceFn: counter(), ...fromValue, autoRefetch: true });
    await wait(290);
    expect(page.text()).toBe('2');
    await wait(20);
    expect(page.text()).toBe('3');
  });

  it('pass over a load whose tag was invalidated meanwhile', async () => {
    const page = await mountValue({ sourceFn: counter(10), ...fromValue });
    await step(() => cache.invalidateByTag('v1'));
    await wait(30);
    expect(page.history()).toEqual(['loading', '2']);
  });

  it('show a failure, and keep the old value', async () => {
    const ttl = (value) => (value === 1 ? 1000 : 'soon');
    const page = await mountValue({ sourceFn: counter(), ttl });
    await step(page.result().refetch);
    expect(page.text()).toMatch(/^1 stale .*`ttl/);
    expect(page.result().error.code).toBe('INVALID_ARGUMENT');
  });
});

describe('staleBackoff', () => {
  const options = { ttl: 100, staleIfError: '1h', staleBackoff: 5000 };

  it('spares a failing source from later mounts, but not from refetch', async () => {
    const sourceFn = failing().mockResolvedValueOnce(1);
    const first = await mountValue({ sourceFn, ...options });
    await wait(100);
    first.unmount();
    await step();
    const page = await mountValue({ sourceFn, ...options });
    expect([page.text(), sourceFn.mock.calls.length]).toEqual(['1 stale', 2]);
    await step(page.result().refetch);
    expect(page.result().error).toBe(boom);
  });

  it('pauses polling, and does not end it', async () => {
    const sourceFn = failing().mockResolvedValueOnce(1);
    const page = await mountValue({ sourceFn, ...options, autoRefetch: true });
    await wait(5000);
    expect(sourceFn).toHaveBeenCalledTimes(2);
    sourceFn.mockResolvedValue('back');
    await wait(20_000);
    expect(page.result()).toMatchObject({ data: 'back', error: undefined });
  });
});
