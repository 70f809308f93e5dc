/** @jest-environment jsdom */
import { hydrateRoot } from 'react-dom/client';
import { createCache, LocalStorageAdapter } from 'runcache-ts';
import { CacheProvider } from 'runcache-ts/react';
import { cache, put } from '../support/helpers';
import { describeResult, mount, step, Suspended, track, usePage, Value } from './support';

usePage();

beforeEach(async () => {
  localStorage.clear();
  await cache.configure({ storageAdapter: new LocalStorageAdapter() });
  await put('a', { value: 'local' });
  await cache.shutdown();
  await cache.configure({ storageAdapter: new LocalStorageAdapter() });
});

/** The markup is what server.test.tsx shows a server to send. */
async function hydrate(html, children, serverValues?) {
  const container = document.createElement('div');
  container.innerHTML = html;
  const sent = container.querySelector('p');
  const onRecoverableError = jest.fn();
  const app = <CacheProvider {...{ cache, serverValues, children }} />;
  await step(() => track(hydrateRoot(container, app, { onRecoverableError })));
  await step();
  expect(onRecoverableError).not.toHaveBeenCalled();
  expect(container.querySelector('p')).toBe(sent);
  return container;
}

const suspended = (text) => `<!--$--><p>${text}</p><!--/$-->`;

it('useCache hydrates as loading, and then shows what localStorage holds', async () => {
  expect((await hydrate('<p>loading</p>', <Value />)).textContent).toBe('local');
});

it('does so even if another root already shows the key', async () => {
  expect((await mount(<Value />)).text()).toBe('local');
  expect((await hydrate('<p>loading</p>', <Value />)).textContent).toBe('local');
});

it.each([
  ['useCache', '<p>server</p>', Value],
  ['useSuspenseCache', suspended('server'), Suspended],
])('%s goes straight from the server value to the local one', async (_, html, Hook) => {
  const seen = [];
  await hydrate(html, <Hook seen={seen} />, { a: 'server' });
  expect([...new Set(seen.map(describeResult))]).toEqual(['server', 'local']);
});

it('useSuspenseCache needs no server value when both sides agree', async () => {
  const container = await hydrate(suspended('local'), <Suspended />);
  await step(() => put('a', { value: 'later' }));
  expect(container.textContent).toBe('later');
});

it('a component that mounts later never shows a server value', async () => {
  const seen = [];
  const value = <Value seen={seen} />;
  await mount(<CacheProvider cache={createCache()} serverValues={{ a: 'old' }} children={value} />);
  expect(seen.map(describeResult)).toEqual(['loading', 'empty']);
});
