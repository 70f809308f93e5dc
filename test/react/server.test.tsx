import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import React from 'react';
import { renderToPipeableStream, renderToString } from 'react-dom/server';
import { createCache, dehydrate, RunCache } from 'runcache-ts';
import { CacheProvider } from 'runcache-ts/react';
import { boom, counter, failing, sleep, tick } from '../support/helpers';
import { Suspended, Value } from './support';

function stream(cache, children, onError?, Provider = CacheProvider) {
  const body = new PassThrough();
  const { pipe } = renderToPipeableStream(
    <Provider cache={cache}>
      <main>{children}</main>
    </Provider>,
    { onShellReady: () => pipe(body), onError },
  );
  return text(body);
}

it('renderToString shows useCache as loading, with no load, listener or warning', () => {
  const warn = jest.spyOn(console, 'error');
  const cache = createCache();
  const sourceFn = counter();
  const value = <Value sourceFn={sourceFn} refetchOnFocus />;
  expect(renderToString(<CacheProvider cache={cache} children={value} />)).toBe('<p>loading</p>');
  expect(sourceFn).not.toHaveBeenCalled();
  expect(cache.clearEventListeners()).toBe(false);
  expect(warn).not.toHaveBeenCalled();
});

it('a hook finds the provider from another copy of the package', async () => {
  let other;
  jest.isolateModules(() => {
    jest.doMock('react', () => React);
    other = jest.requireActual('runcache-ts/react');
  });
  const page = (user) =>
    stream(createCache(), <Suspended sourceFn={() => user} />, undefined, other.CacheProvider);
  expect(other.CacheProvider).not.toBe(CacheProvider);
  expect(await page('first user')).toContain('first user');
  expect(await page('second user')).toContain('second user');
});

it('renderToString shows the server values in both hooks', () => {
  const html = renderToString(
    <CacheProvider cache={createCache()} serverValues={{ a: 'given' }}>
      <Value />
      <Suspended />
      <Value id="constructor" />
    </CacheProvider>,
  );
  expect(html.match(/(?<=<p>)\w+/g)).toEqual(['given', 'given', 'loading']);
});

it("streams each request's own data", async () => {
  const request = (name, delay) =>
    stream(createCache(), <Suspended sourceFn={() => sleep(delay).then(() => name)} />);
  const pages = await Promise.all([request('first', 30), request('second', 15)]);
  expect(pages.map((html) => html.match(/(?<=<p>)\w+/g))).toEqual([['first'], ['second']]);
});

it("hands a source's failure to the stream, and sends the fallback", async () => {
  const onError = jest.fn();
  expect(await stream(createCache(), <Suspended sourceFn={failing()} />, onError)).toContain(
    'fallback',
  );
  expect(onError.mock.calls.map(([error]) => error)).toEqual([boom]);
});

it('never polls', async () => {
  jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
  try {
    const sourceFn = counter();
    await stream(createCache(), <Suspended sourceFn={sourceFn} ttl={100} autoRefetch />);
    await tick(5000);
    expect(sourceFn).toHaveBeenCalledTimes(1);
  } finally {
    jest.useRealTimers();
  }
});

it('warns once of a load with no provider', async () => {
  const warn = jest.spyOn(console, 'warn').mockImplementation();
  await stream(createCache(), <Suspended sourceFn={counter()} />);
  expect(warn).not.toHaveBeenCalled();
  const Bare = ({ children }) => children;
  for (const id of ['a', 'b'])
    await stream(undefined, <Suspended id={id} sourceFn={counter()} />, undefined, Bare as never);
  expect(warn.mock.calls).toEqual([[expect.stringContaining('all users share it')]]);
  await RunCache.shutdown();
});

it('renders both hooks from a state, and writes nothing', async () => {
  const warn = jest.spyOn(console, 'error');
  const [origin, cache] = [createCache(), createCache()];
  await origin.set({ key: 'a', value: new Set(['sent']) });
  const state = await dehydrate(origin);
  const seen = [];
  renderToString(
    <CacheProvider cache={cache} state={state}>
      <Value seen={seen} />
      <Suspended seen={seen} />
    </CacheProvider>,
  );
  expect(seen.map(({ data }) => [...data])).toEqual([['sent'], ['sent']]);
  expect(await cache.size()).toBe(0);
  expect(warn).not.toHaveBeenCalled();
});

it('without a state, only useSuspenseCache shows a cached value', async () => {
  const cache = createCache();
  await cache.set({ key: 'a', value: 'cached' });
  const html = renderToString(
    <CacheProvider cache={cache}>
      <Value />
      <Suspended />
    </CacheProvider>,
  );
  expect(html.match(/(?<=<p>)\w+/g)).toEqual(['loading', 'cached']);
});
