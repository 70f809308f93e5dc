/* global document, location, MutationObserver, window */
import { hydrateRoot } from 'react-dom/client';
import { createCache } from 'runcache-ts';
import { encryption } from 'runcache-ts/middleware';
import { app } from './hydration.app.mjs';

const cache = createCache();
if (location.search === '?encrypted')
  cache.use(encryption({ key: crypto.getRandomValues(new Uint8Array(32)) }));

const root = document.getElementById('root');
const state = JSON.parse(document.getElementById('state').textContent) ?? undefined;
/** Every text that the page has shown since the server's. */
const changes = [];
new MutationObserver(() => changes.push(root.textContent)).observe(root, {
  subtree: true,
  childList: true,
  characterData: true,
});

Object.assign(window, { cache, changes });
hydrateRoot(root, app({ cache, state, origin: '' }));
