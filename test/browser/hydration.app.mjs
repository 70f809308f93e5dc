/* global document */
// The page of hydration.test.mjs, which the server and the browser both render.
import { createElement as h, StrictMode, Suspense, useEffect, useState } from 'react';
import { CacheProvider, useCache, useSuspenseCache } from 'runcache-ts/react';

/** The options for a key, whose value comes from the origin's API. */
export const optionsFor = (origin) => ({
  ttl: '5 min',
  tags: ['api'],
  async sourceFn({ key }) {
    const { version, at } = await (await fetch(`${origin}/api/${key}`)).json();
    return { text: `${key} ${version}`, at: new Date(at) };
  },
});

function Value({ id, use, origin }) {
  const { data, isStale, refetch } = use(id, optionsFor(origin));
  const text = data ? `${data.text} of ${data.at.getUTCFullYear()}` : 'loading';
  return h('button', { id, onClick: refetch }, isStale ? `${text}, stale` : text);
}

function Values({ origin }) {
  useEffect(() => void (document.body.dataset.hydrated = ''), []);
  return h(
    'main',
    null,
    h(Value, { id: 'user', use: useCache, origin }),
    h(Suspense, { fallback: 'fallback' }, h(Value, { id: 'news', use: useSuspenseCache, origin })),
  );
}

function Remountable({ cache, state, origin }) {
  const [key, setKey] = useState(0);
  return h(
    'div',
    null,
    h('button', { id: 'remount', onClick: () => setKey(key + 1) }),
    h(CacheProvider, { key, cache, state }, h(Values, { origin })),
  );
}

export const app = (props) => h(StrictMode, null, h(Remountable, props));
