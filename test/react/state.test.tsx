/** @jest-environment jsdom */
import { StrictMode, useEffect } from 'react';
import { hydrateRoot } from 'react-dom/client';
import { createCache, dehydrate, MemoryStorageAdapter } from 'runcache-ts';
import { CacheProvider, useCache } from 'runcache-ts/react';
import { SharedMemoryStore } from '../stores/shared-memory-store';
import {
  boxing,
  cache,
  counter,
  delaying,
  during,
  failing,
  logger,
  put,
  sleep,
} from '../support/helpers';
import {
  Boundary,
  describeResult,
  mount,
  step,
  Suspended,
  track,
  usePage,
  Value,
  wait,
} from './support';

usePage();

const copyOf = (state) => JSON.parse(JSON.stringify(state));

/** The state of a server that has just stored these entries. */
async function serve(...entries) {
  const server = createCache();
  for (const entry of entries) await server.set({ key: 'a', value: 'server', ...entry });
  return copyOf(await dehydrate(server));
}

const provide = (state, children = null, view = cache as never) => (
  <CacheProvider cache={view} state={state} children={children} />
);
const show = (...args: Parameters<typeof provide>) => mount(provide(...args), null);
const distinct = (seen) => [...new Set(seen.map(describeResult))];

function OnMount({ run, children = null }) {
  useEffect(() => void run(), []);
  return children;
}

describe.each([
  ['in memory', () => {}],
  ['under middleware', () => cache.use(boxing)],
  ['on a store', () => cache.configure({ store: new SharedMemoryStore() })],
  ['under strict and clone', () => cache.configure({ strict: true, clone: true })],
])('%s', (_, setUp) => {
  beforeEach(async () => void (await setUp()));

  it.each([
    ['<p>server</p>', Value],
    ['<!--$--><p>server</p><!--/$-->', Suspended],
  ])('hydrates %s, and loads nothing until the time left is up', async (html, Hook) => {
    const container = document.createElement('div');
    container.innerHTML = html;
    const [seen, sourceFn, onRecoverableError] = [[], counter(), jest.fn()];
    const app = provide(await serve({ ttl: 500 }), <Hook {...{ seen, sourceFn }} />);
    await step(() =>
      track(hydrateRoot(container, <StrictMode children={app} />, { onRecoverableError })),
    );
    await wait(490);
    expect(onRecoverableError).not.toHaveBeenCalled();
    expect([distinct(seen), await cache.get('a')]).toEqual([['server'], 'server']);
    expect(sourceFn).not.toHaveBeenCalled();
    await wait(20);
    expect(container.textContent).toBe('1');
  });

  it('is in the first render after a navigation, and replaces older data', async () => {
    await put('a', { value: 'older' });
    await wait(10);
    const seen = [];
    await show(await serve({}), <Suspended seen={seen} sourceFn={failing()} />);
    expect([distinct(seen), await cache.get('a')]).toEqual([['server'], 'server']);
  });

  it('leaves newer data', async () => {
    const state = await serve({});
    await wait(10);
    await put('a', { value: 'newer' });
    const page = await show(state, <Value />);
    expect([page.text(), await cache.get('a')]).toEqual(['newer', 'newer']);
  });

  it('leaves a load that is under way', async () => {
    void cache.getOrSet({ key: 'a', sourceFn: counter(10) });
    const page = await show(await serve({}), <Value />);
    await wait(10);
    expect([page.text(), await cache.get('a')]).toEqual(['1', 1]);
  });

  it('carries rich values and tags into a namespace', async () => {
    const value = new Map([['at', new Date(5)]]);
    const view = cache.namespace('n');
    await show(await serve({ value, tags: ['t'] }), null, view as never);
    expect([await view.get('a'), await cache.get('a')]).toEqual([value, undefined]);
    expect(await view.invalidateByTag('t')).toBe(true);
  });

  it('writes inputs before their dependents, in whatever order they come', async () => {
    const state = await serve({ key: 'input' }, { dependencies: ['input'] });
    state.entries.reverse();
    await show(state);
    expect(await cache.get('a')).toBe('server');
    await put('input');
    expect(await cache.get('a')).toBeUndefined();
  });

  describe.each([
    ['delete', () => cache.delete('a')],
    ['a tag', () => cache.invalidateByTag('t')],
    ['flush', () => cache.flush()],
  ])('after %s', (_, remove) => {
    it('no copy of the state brings the entry back', async () => {
      const state = await serve({ tags: ['t'] });
      const page = await show(state, <Value />);
      await step(remove);
      await page.render(provide(copyOf(state), <Value />));
      const seen = [];
      page.unmount();
      await step();
      await show(copyOf(state), <Value seen={seen} />);
      expect([distinct(seen), await cache.size()]).toEqual([['loading', 'empty'], 0]);
    });

    it("in a child's first effect, the key is loaded", async () => {
      const child = <OnMount run={remove} children={<Value sourceFn={counter(10)} />} />;
      const page = await show(await serve({ tags: ['t'] }), child);
      expect(page.text()).toMatch(/loading|stale/);
      await wait(10);
      expect(page.text()).toBe('1');
    });
  });

  it('takes the newest of several states, though all were made before the first was written', async () => {
    const states = [];
    for (const value of [1, 2, 3, 4]) {
      states.push(await serve({ value }));
      await wait(10);
    }
    const page = await mount(
      <>
        {provide(states[0])}
        {provide(states[1], <Value />)}
      </>,
      null,
    );
    expect([page.text(), await cache.get('a')]).toEqual(['2', 2]);
    await show(states[3]);
    await show(states[2]);
    expect([page.text(), await cache.get('a')]).toEqual(['4', 4]);
  });

  it("update in a first effect starts from the server's value", async () => {
    function Appender() {
      const { data, update } = useCache('a');
      return <OnMount run={() => update((text) => `${text}!`)} children={data} />;
    }
    expect((await show(await serve({}), <Appender />)).text()).toBe('server!');
  });
});

it("is in memory for the children's first effects, and renders nothing again", async () => {
  const [seen, sourceFn] = [[], counter()];
  const run = () => cache.getOrSet({ key: 'a', sourceFn });
  await show(await serve({ value: [1] }), <OnMount run={run} children={<Value seen={seen} />} />);
  expect([seen.length, sourceFn.mock.calls.length]).toEqual([1, 0]);
});

it('is not brought back through a new view of the same namespace', async () => {
  const state = await serve({});
  await show(state, null, cache.namespace('n') as never);
  await cache.flush();
  await show(state, null, cache.namespace('n') as never);
  expect(await cache.size()).toBe(0);
});

it('loads nothing while slow middleware stores it', async () => {
  cache.use(delaying('set', 50));
  const [seen, sourceFn] = [[], counter()];
  await show(await serve({}), <Value {...{ seen, sourceFn }} />);
  await wait(100);
  expect([distinct(seen), sourceFn.mock.calls.length]).toEqual([['server'], 0]);
});

it('waits for a snapshot, and leaves what is newer in that', async () => {
  const state = await serve({}, { key: 'b' });
  await wait(10);
  const storageAdapter = new MemoryStorageAdapter();
  await cache.configure({ storageAdapter });
  await put('a', { value: 'saved' });
  await cache.shutdown();
  const snapshot = await storageAdapter.load();
  jest.spyOn(storageAdapter, 'load').mockImplementation(() => sleep(50).then(() => snapshot));
  void cache.configure({ storageAdapter });
  const page = await show(state, [
    <Value key="a" />,
    <Value key="b" id="b" sourceFn={failing()} />,
  ]);
  expect(page.text()).toBe('serverserver');
  await wait(50);
  expect(page.text()).toBe('savedserver');
});

it('leaves out a dependent whose input the browser has changed', async () => {
  const state = await serve({ dependencies: ['input'] });
  await wait(10);
  await put('input');
  await show(state);
  expect(await cache.has('a')).toBe(false);
});

it('leaves an entry the source that set attached', async () => {
  await cache.set({ key: 'a', sourceFn: counter() });
  const page = await show(await serve({}), <Value />);
  expect(page.text()).toBe('server');
  await step(() => cache.refetch('a'));
  expect(page.text()).toBe('1');
});

it.each([-3_600_000, 3_600_000])(
  "keeps the time left with a server's clock %i ms ahead",
  async (lead) => {
    const state = await serve({ ttl: 500 });
    state.createdAt += lead;
    state.entries[0].updatedAt += lead;
    await show(state);
    expect(await cache.getTtl('a')).toBe(500);
  },
);

it('reports a write that fails, and loads the key', async () => {
  cache.use(during('set', (value, _, next) => (value === 'server' ? failing()() : next(value))));
  const page = await show(await serve({}), <Value sourceFn={counter()} />);
  expect(page.text()).toBe('1');
  expect(logger.error).toHaveBeenCalledTimes(1);
});

const entry = { key: 'a', value: 1, tags: [], dependencies: [], updatedAt: 0 };
const stateWith = (changes) => ({ createdAt: 0, entries: [{ ...entry, ...changes }] });

it.each([
  ['{}', '`state` must be an object, not a string'],
  [Promise.resolve(), '`state.entries` must be an array, not undefined'],
  [{ entries: [] }, '`state.createdAt` must be a number'],
  [stateWith({ key: 1 }), '`state.entries[].key` must be a string'],
  [stateWith({ value: undefined }), "Entry 'a' of `state` is not valid: `value` must be given"],
  [stateWith({ tags: 't' }), '`tags` must be an array'],
  [stateWith({ ttl: null }), '`ttl` must be a number'],
  [stateWith({ value: ['Nonsense'], isRich: true }), 'its encoding is damaged'],
])('names what is wrong with the state %j', async (state, text) => {
  const page = await mount(<Boundary children={provide(state)} />, null);
  expect(page.text()).toContain(text);
  // React logs what the boundary caught.
  jest.mocked(console.error).mockClear();
});

it("does not bring an invalidated entry back through another copy of the package's provider", async () => {
  const react = jest.requireActual('react');
  let copy;
  jest.isolateModules(() => {
    jest.doMock('react', () => react);
    copy = jest.requireActual('runcache-ts/react');
  });
  const state = await serve({ tags: ['t'] });
  await show(state);
  expect(await cache.invalidateByTag('t')).toBe(true);
  await mount(<copy.CacheProvider cache={cache} state={state} children={null} />, null);
  expect(await cache.get('a')).toBeUndefined();
});
