import { setImmediate as turn } from 'node:timers/promises';
import { createCache, EVENT, syncTabs, type Cache } from 'runcache-ts';
import { tick } from '../support/helpers';

/** Two synced caches, and every error that any tab has reported, new for each test. */
export let a: Cache;
export let b: Cache;
export let errors: { code: string; message: string }[];

let tabs: Cache[];
let posts: jest.SpyInstance;

export function useTabs() {
  beforeEach(() => {
    jest.useFakeTimers({ now: 1000 });
    posts = jest.spyOn(BroadcastChannel.prototype, 'postMessage');
    tabs = [];
    errors = [];
    a = openTab();
    b = openTab();
  });
  afterEach(async () => {
    await closeTabs();
    jest.useRealTimers();
    expect(errors).toEqual([]);
  });
}

export function openTab(config = {}, options = {}) {
  const cache = createCache(config);
  cache.on(EVENT.ERROR, ({ error }) => errors.push(error));
  syncTabs(cache, options);
  tabs.push(cache);
  return cache;
}

export const closeTabs = () => Promise.all(tabs.splice(0).map((tab) => tab.shutdown()));

/** The messages posted since the last call. */
export function takeMessages() {
  const messages = posts.mock.calls.map(([text]) => JSON.parse(text));
  posts.mockClear();
  return messages;
}

/** Lets messages arrive until the tabs fall silent, and fails if they never do. */
export async function settle() {
  for (let rounds = 0, quiet = 0; quiet < 2; rounds++) {
    if (rounds > 30) throw new Error('The tabs keep talking');
    const before = posts.mock.calls.length;
    await turn();
    await tick();
    quiet = posts.mock.calls.length === before ? quiet + 1 : 0;
  }
}

export const contents = async (cache) => Object.fromEntries(await cache.entries());
