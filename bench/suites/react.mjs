// Mounting many hooks on one key, in React's production build. The components render nothing, so
// the time is that of React and the hooks, and not of the DOM.
import assert from 'node:assert/strict';
import { VALUE as value } from '../data.mjs';
import { importBuild } from '../harness/build.mjs';
import { timePerCall } from '../harness/measure.mjs';

const { createCache } = await importBuild('index');

const HOOKS = { small: 500, large: 5000 };

/** React looks at its environment as it loads, so this is left to the process that measures. */
async function loadReact() {
  process.env.NODE_ENV = 'production';
  const { JSDOM } = await import('jsdom');
  const { window } = new JSDOM();
  Object.assign(globalThis, { window, document: window.document });
  globalThis.navigator ??= window.navigator;
  const modules = [import('react'), import('react-dom/client'), importBuild('react')];
  return Object.assign({}, ...(await Promise.all(modules)));
}

/** `makeHook(react)` returns a hook that resolves to the value, at once or after a load. */
const mounting = (title, makeHook, { isCached, target } = {}) => ({
  title,
  unit: 'ms',
  target,
  contenders: Object.keys(HOOKS),
  async sample(size) {
    const react = await loadReact();
    const { CacheProvider, createElement, createRoot, useEffect } = react;
    const useValue = makeHook(react);
    let cache, root, waiting, onShown;

    function Item() {
      const data = useValue();
      useEffect(() => void (data === value && --waiting === 0 && onShown()), [data]);
      return null;
    }
    const items = Array.from({ length: HOOKS[size] }, (_, key) => createElement(Item, { key }));

    async function restore() {
      root?.unmount();
      assert.ok(!cache || cache.getStats().loads <= 1);
      cache = createCache();
      if (isCached) await cache.set({ key: 'k', value });
      root = createRoot(globalThis.document.createElement('div'));
      waiting = items.length;
    }
    const mount = () =>
      new Promise((resolve) => {
        onShown = resolve;
        root.render(createElement(CacheProvider, { cache }, items));
      });
    return (await timePerCall(mount, { restore, batch: 1 })) / 1e6;
  },
});

const options = { sourceFn: async () => value, refetchOnFocus: true };
const ours = (react) => () => react.useCache('k', options).data;

/** What React itself charges for as many subscribers to a store. */
function bare(react) {
  const listeners = new Set();
  const subscribe = (listener) => (listeners.add(listener), () => listeners.delete(listener));
  return () => react.useSyncExternalStore(subscribe, () => value);
}

export default {
  title: () => 'Mounting 500 hooks on one key (small) and 5,000 (large)',
  subject: 'large',
  baseline: 'small',
  workloads: {
    'mount-cached': mounting('useCache, on a cached key', ours, { isCached: true, target: 12 }),
    'mount-loading': mounting('useCache, until one load is shown', ours, { target: 12 }),
    'mount-bare': mounting('a bare useSyncExternalStore', bare),
  },
};
