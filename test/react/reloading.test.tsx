/** @jest-environment jsdom */
import { boom, cache, counter, delaying, during, failing, put, range } from '../support/helpers';
import { mount, mountValue, step, usePage, Value, wait } from './support';

usePage();

const related = { tags: ['t'], dependencies: ['input'] };

describe.each([
  ['delete', () => cache.delete('a')],
  ['a pattern delete', () => cache.delete('*a')],
  ['flush', () => cache.flush()],
  ['a tag', () => cache.invalidateByTag('t')],
  ['a tag with refetch', () => cache.invalidateByTag('t', { refetch: true })],
  ['invalidateByDependency', () => cache.invalidateByDependency('input')],
  ['a changed input', () => put('input', { value: Date.now() })],
])('after %s', (_, invalidate) => {
  beforeEach(() => put('input'));

  it('it drops the value and reloads, every time', async () => {
    const page = await mountValue({ sourceFn: counter(10), ...related });
    for (const round of range(6)) {
      await wait(10);
      expect(page.text()).toBe(`${round + 1}`);
      await step(invalidate);
      expect(page.text()).toBe('loading');
    }
  });

  it.each([1, 2, 5])('it shows none of %i loads that were in flight', async (times) => {
    const sourceFn = counter(100);
    const page = await mountValue({ sourceFn, ...related });
    for (const load of range(times)) {
      while (sourceFn.mock.calls.length <= load) await wait(10);
      await wait(10);
      await step(invalidate);
    }
    await wait(1000);
    expect(new Set(page.history())).toEqual(new Set(['loading', `${times + 1}`]));
  });

  it('it does not show a result that was being encoded', async () => {
    cache.use(delaying('set', 50));
    const page = await mountValue({ sourceFn: counter(), ...related });
    await step(invalidate);
    await wait(100);
    expect(new Set(page.history())).toEqual(new Set(['loading', '2']));
  });

  it('it does not show a refetch that was in flight', async () => {
    const page = await mountValue({ sourceFn: counter(10), ...related });
    await wait(10);
    await step(page.result().refetch);
    await step(invalidate);
    await wait(100);
    expect(page.text()).toBe('3');
    expect(page.history()).not.toContain('2');
  });

  it("it reloads by the entry's own source, or shows nothing", async () => {
    await cache.set({ key: 'a', sourceFn: counter(10), ...related });
    const page = await mountValue();
    await step(invalidate);
    await wait(100);
    expect(page.text()).toBe((await cache.has('a')) ? '2' : 'empty');
  });
});

describe('expiry', () => {
  it.each([{}, { autoRefetch: true }, { staleWhileRevalidate: 500 }, { keepExpired: true }])(
    'shows the old value as stale while it reloads, with %j',
    async (options) => {
      const page = await mountValue({ sourceFn: counter(20), ttl: 100, ...options });
      await wait(100);
      await wait(100);
      expect(page.history()).toEqual(['loading', '1', '1 stale', '2']);
    },
  );

  it.each([{}, { staleWhileRevalidate: 500 }, { staleIfError: 500 }])(
    'keeps the old value after one failed reload, with %j',
    async (options) => {
      const sourceFn = failing().mockResolvedValueOnce(1);
      const page = await mountValue({ sourceFn, ttl: 100, ...options });
      await wait(400);
      expect(page.text()).toBe('staleIfError' in options ? '1 stale' : '1 stale boom');
      expect(sourceFn).toHaveBeenCalledTimes(2);
    },
  );

  it('shows the failure of a background refresh until a retry succeeds', async () => {
    const sourceFn = counter();
    const page = await mountValue({ sourceFn, ttl: 100, autoRefetch: true });
    sourceFn.mockRejectedValueOnce(boom);
    await wait(110);
    expect(page.text()).toBe('1 stale boom');
    await wait(90);
    expect(page.result()).toMatchObject({ data: 2, error: undefined });
  });
});

describe('eviction', () => {
  it('reloads each time that others take its room', async () => {
    await cache.configure({ maxEntries: 1, evictionPolicy: 'LRU' });
    await mountValue({ id: 'hung', sourceFn: () => new Promise(() => {}) });
    const page = await mountValue({ sourceFn: counter() });
    for (const round of range(5)) await step(() => put(`other ${round}`));
    expect(page.text()).toBe('6');
  });

  it('only reads again when the value is still there, as behind a near copy', async () => {
    await put('a');
    const sourceFn = counter();
    let hear;
    const subscribe = (_, handler) => ((hear = handler), () => {});
    const page = await mount(<Value sourceFn={sourceFn} />, { ...cache, subscribe } as never);
    for (const value of range(5)) {
      await put('a', { value });
      await step(() => hear({ type: 'evict', key: 'a' }));
      expect(page.text()).toBe(`${value}`);
    }
    expect(sourceFn).not.toHaveBeenCalled();
  });
});

describe.each([0, 3000])('with a source that takes %i ms, loading ends', (delay) => {
  const limit = (maxEntries) => cache.configure({ maxEntries, evictionPolicy: 'LRU' });

  it.each([
    ['a veto', () => cache.use(during('set', () => undefined))],
    ['a value hidden from reads', () => cache.use(during('get', () => undefined))],
    ['a disabled cache', () => cache.configure({ disabled: true })],
    ['a cache with no room', () => limit(0)],
    ['a value over maxBytes', () => cache.configure({ maxBytes: 1, evictionPolicy: 'LRU' })],
  ])('after %s, and the result shows', async (_, setUp) => {
    await setUp();
    const sourceFn = counter(delay);
    const page = await mountValue({ sourceFn });
    await wait(600_000);
    expect(page.text()).toBe('2');
    expect(sourceFn).toHaveBeenCalledTimes(2);
  });

  it.each([
    ['undefined', () => undefined, 'empty', 2],
    ['a failure', () => Promise.reject(boom), 'boom', 1],
    ['a source that invalidates itself', () => cache.delete('a').then(() => 'x'), 'x stale', 10],
  ])('after %s', async (_, result, text, loads) => {
    const count = counter(delay);
    const page = await mountValue({ sourceFn: () => count().then(result) });
    await wait(600_000);
    expect(page.text()).toBe(text);
    expect(count).toHaveBeenCalledTimes(loads);
  });

  it.each(range(5).flatMap((room) => [false, true].map((inputs) => [room + 1, inputs])))(
    'when three keys share room for %i (inputs: %s)',
    async (room, hasInputs) => {
      await limit(room);
      const count = counter(delay);
      const sourceFn = async ({ key, get }) => {
        if ((await count()) > 200) throw boom;
        if (hasInputs) await put(`${key} input`).then(() => get(`${key} input`));
        return key;
      };
      const page = await mount([...'abc'].map((id) => <Value key={id} {...{ id, sourceFn }} />));
      await wait(600_000);
      expect(page.text().replaceAll(' stale', '')).toBe('abc');
      expect(count.mock.calls.length).toBeLessThan(hasInputs ? 100 : 20);
    },
  );
});
