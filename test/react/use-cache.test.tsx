/** @jest-environment jsdom */
import { StrictMode, useEffect, useState, version } from 'react';
import { version as domVersion } from 'react-dom';
import { createCache, EVENT, RunCache } from 'runcache-ts';
import { observerOf } from '../../src/react/registry';
import { boom, boxing, cache, counter, delaying, during, put, range } from '../support/helpers';
import { Boundary, mount, mountValue, step, usePage, Value, wait } from './support';

usePage();

it('runs on the React that was asked for', () => {
  const major = process.env.npm_lifecycle_event === 'test:react18' ? 18 : 19;
  expect([parseInt(version), parseInt(domVersion)]).toEqual([major, major]);
});

describe('showing a key', () => {
  it('loads with a source, and stores with the options', async () => {
    const page = await mountValue({ sourceFn: counter(10), ttl: 500, tags: ['t'] });
    await wait(10);
    expect(page.history()).toEqual(['loading', '1']);
    expect(await cache.inspect('a')).toMatchObject({ ttl: 500, tags: ['t'] });
    expect(cache.getStats()).toMatchObject({ hits: 0, misses: 1 });
  });

  it('serves a hit without loading', async () => {
    await put('a');
    const page = await mountValue({ sourceFn: counter() });
    expect(page.text()).toBe('a');
    expect(cache.getStats()).toMatchObject({ hits: 1, loads: 0 });
  });

  it.each([
    ['set', () => put('a', { value: 0 }), '0'],
    ['a lazy set', () => cache.set({ key: 'a', sourceFn: () => 'lazy' }), 'lazy'],
    ['update', () => cache.update('a', (value) => `${value}!`), 'a!'],
    ['delete', () => cache.delete('a'), 'empty'],
    ['flush', () => cache.flush(), 'empty'],
    ['a tag', () => cache.invalidateByTag('t'), 'empty'],
    ['a dependency', () => cache.invalidateByDependency('input'), 'empty'],
    ['expiry', () => cache.expire('a', 5), 'empty'],
    ['eviction', () => cache.configure({ maxEntries: 0, evictionPolicy: 'LRU' }), 'empty'],
  ])('follows %s without a source', async (_, change, text) => {
    await put('a', { tags: ['t'], dependencies: ['input'] });
    const page = await mountValue();
    await step(change);
    await wait(100);
    expect(page.text()).toBe(text);
  });

  it('renders again for an object that was changed in place and stored', async () => {
    const list = [1];
    await put('a', { value: list });
    const page = await mountValue();
    list.push(2);
    await step(() => put('a', { value: list }));
    expect(page.text()).toBe('1,2');
  });

  it('takes its key literally, and renders for no other', async () => {
    await put('a*');
    const page = await mountValue({ id: 'a*' });
    await step(() => put('ab'));
    await step(() => cache.delete('ab'));
    await step(() => cache.namespace('other').flush());
    expect(page.history()).toEqual(['a*']);
  });

  it('shows decoded values, whatever the order in which reads end', async () => {
    cache.use(boxing);
    await put('a');
    const page = await mountValue();
    cache.use(delaying('get', 50, 10, 50));
    await step(() => put('a', { value: 'slow' }));
    await step(() => put('a', { value: 'quick' }));
    await wait(100);
    expect(page.history()).toEqual(['loading', 'a', 'quick']);

    await step(() => put('a', { value: 'deleted' }));
    await step(() => cache.delete('a'));
    await wait(100);
    expect(page.text()).toBe('empty');
    expect(page.history()).not.toContain('deleted');
  });

  it('shows the failure of a read', async () => {
    const page = await mountValue();
    cache.use(during('get', () => Promise.reject(boom)));
    await step(() => put('a'));
    expect(page.result().error).toBe(boom);
  });

  it.each([
    [{ id: 1 }, 'caught `key` must be a string, not 1'],
    [{ sourceFn: 'text' }, '`sourceFn` must be a function, not "text"'],
  ])('names what is wrong with %j', async (props, text) => {
    const page = await mount(<Boundary children={<Value {...(props as object)} />} />);
    expect(page.text()).toBe(text);
  });
});

describe('changing keys and options', () => {
  it("never shows the previous key's data, nor its late result", async () => {
    await put('a');
    const page = await mountValue();
    await page.update({ id: 'slow', sourceFn: counter(50) });
    await page.update({ id: 'c', sourceFn: () => 'c' });
    await wait(100);
    expect(page.history()).toEqual(['a', 'loading', 'loading', 'c']);
  });

  it('loads nothing for new options, and uses them from then on', async () => {
    const page = await mountValue({ sourceFn: () => 'first' });
    const { refetch, set } = page.result();
    await page.update({ sourceFn: () => 'second' });
    expect(page.text()).toBe('first');
    await step(() => cache.refetch('a'));
    expect(page.text()).toBe('second');
    await page.update({ sourceFn: () => 'third', ttl: 700 });
    await step(() => cache.delete('a'));
    expect(page.result()).toMatchObject({ data: 'third', refetch, set });
    expect(await cache.getTtl('a')).toBe(700);
  });

  it("does not refresh the previous key with the next key's source", async () => {
    const page = await mountValue({ sourceFn: () => 'for a', ttl: 100, autoRefetch: true });
    await page.update({ id: 'b', sourceFn: () => 'for b' });
    await cache.refetch('a');
    expect(await cache.get('a')).toBe('for a');
    await wait(250);
    expect(await cache.get('a')).toBeUndefined();
  });

  it('loads when a source turns up', async () => {
    const page = await mountValue();
    expect(page.text()).toBe('empty');
    await page.update({ sourceFn: counter() });
    expect(page.text()).toBe('1');
  });
});

describe('set and refetch', () => {
  it("set stores with the hook's options, and beats a load", async () => {
    const page = await mountValue({ sourceFn: counter(50), ttl: 500, tags: ['t'] });
    await step(() => page.result().set('mine', { ttl: 900 }));
    expect(await cache.inspect('a')).toMatchObject({ ttl: 900, tags: ['t'] });
    await wait(100);
    expect(page.history()).toEqual(['loading', 'mine']);
  });

  it.each([
    ['that it loaded', () => cache.getOrSet({ key: 'a', sourceFn: counter(10) }), '1'],
    ['with no source of its own', () => put('a'), 'a'],
  ])('refetch replaces a value %s, and shows the old one meanwhile', async (_, fill, old) => {
    void fill();
    await wait(10);
    const page = await mountValue({ sourceFn: () => counter(10)().then(() => 2) });
    await step(page.result().refetch);
    await wait(10);
    expect(page.history()).toEqual([old, `${old} stale`, '2']);
  });

  it('a set made during a refetch stays', async () => {
    const page = await mountValue({ sourceFn: counter(10) });
    await wait(10);
    await step(page.result().refetch);
    await step(() => page.result().set('mine'));
    await wait(100);
    expect(page.text()).toBe('mine');
  });

  it("a failed refetch keeps the data, and shows the source's error until one succeeds", async () => {
    const sourceFn = counter();
    const page = await mountValue({ sourceFn });
    sourceFn.mockRejectedValueOnce(boom);
    await step(page.result().refetch);
    expect(page.text()).toBe('1 stale boom');
    await step(page.result().refetch);
    expect(page.text()).toBe('2');
  });
});

describe('sharing and cleaning up', () => {
  it('many components under StrictMode cause one load, and leave nothing behind', async () => {
    const sourceFn = counter(10);
    const values = range(3).map((index) => <Value key={index} sourceFn={sourceFn} />);
    const page = await mount(<StrictMode children={[<Value key="reader" />, ...values]} />);
    await wait(10);
    expect(page.text()).toBe('1111');
    await step(() => cache.flush());
    await wait(10);
    expect(page.text()).toBe('2222');
    expect(observerOf(cache, 'a')).toBeDefined();

    page.unmount();
    expect(cache.clearEventListeners()).toBe(false);
    await step();
    expect(observerOf(cache, 'a')).toBeUndefined();
    expect(sourceFn).toHaveBeenCalledTimes(2);
  });

  it('does not load again after unmount', async () => {
    const sourceFn = counter(10);
    const page = await mountValue({ sourceFn });
    page.unmount();
    await cache.delete('a');
    await wait(100);
    expect(sourceFn).toHaveBeenCalledTimes(1);
  });
});

describe('CacheProvider', () => {
  it('picks the cache, which is RunCache without it', async () => {
    const views = [null, createCache(), cache.namespace('users')];
    const texts = [];
    for (const [value, view] of views.entries()) {
      await (view ?? RunCache).set({ key: 'a', value });
      texts.push((await mount(<Value />, view as never)).text());
    }
    expect(texts).toEqual(['0', '1', '2']);
  });

  it('refuses what is no cache', async () => {
    await expect(mount(<Value />, {} as never)).rejects.toThrow('`cache.subscribe` must be');
  });
});

describe('focus and reconnect', () => {
  const fire = (target, type) => step(() => target.dispatchEvent(new Event(type)));

  it.each([
    ['refetchOnFocus', 'focus', () => window],
    ['refetchOnFocus', 'visibilitychange', () => document],
    ['refetchOnReconnect', 'online', () => window],
  ])('%s refetches once on %s, and only while it is on', async (option, type, target) => {
    const sourceFn = counter();
    const pair = (isOn) =>
      range(2).map((index) => <Value key={index} sourceFn={sourceFn} {...{ [option]: isOn }} />);
    const page = await mount(pair(true));
    await fire(target(), type);
    expect(page.text()).toBe('22');
    await page.render(pair(false));
    await fire(target(), type);
    expect(sourceFn).toHaveBeenCalledTimes(2);
  });

  it('does not refetch when the page is hidden', async () => {
    const page = await mountValue({ sourceFn: counter(), refetchOnFocus: true });
    jest.spyOn(document, 'visibilityState', 'get').mockReturnValue('hidden');
    await fire(document, 'visibilitychange');
    expect(page.text()).toBe('1');
  });
});

it('plain onKeyRefetch works in useEffect, and its clean-up spares the hooks', async () => {
  function Plain() {
    const [value, setValue] = useState<string>();
    useEffect(() => {
      const read = () => cache.get('a').then(setValue);
      cache.onKeyRefetch('a', read);
      void read();
      return () => void cache.clearEventListeners({ event: EVENT.REFETCH, key: 'a' });
    }, []);
    return <p>{value}</p>;
  }
  await cache.set({ key: 'a', sourceFn: counter(), ttl: 100, autoRefetch: true });
  const page = await mount(<StrictMode children={[<Plain key="1" />, <Value key="2" />]} />);
  expect(page.text()).toBe('11');
  await wait(100);
  expect(page.text()).toBe('22');
  page.unmount();
  expect(cache.clearEventListeners()).toBe(false);
});
