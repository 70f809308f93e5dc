/* global document, window */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { after, before, test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { renderToString } from 'react-dom/server';
import { createCache, dehydrate } from 'runcache-ts';
import { encryption } from 'runcache-ts/middleware';
import { launchChromium } from './chromium.mjs';
import { app, optionsFor } from './hydration.app.mjs';

const KEYS = ['user', 'news'];
let browser, script;

before(async () => {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL('hydration.page.mjs', import.meta.url))],
    bundle: true,
    write: false,
    // Without this, the `paths` of tsconfig.json would lead 'runcache-ts' to src.
    tsconfigRaw: {},
  });
  script = outputFiles[0].text;
  browser = await launchChromium();
});
after(() => browser?.close());

async function renderPage(origin, query) {
  const cache = createCache();
  if (query === '?encrypted')
    cache.use(encryption({ key: crypto.getRandomValues(new Uint8Array(32)) }));
  for (const key of KEYS) await cache.getOrSet({ key, ...optionsFor(origin) });
  const state = await dehydrate(cache, query === '?partial' ? 'news' : undefined);
  return `<!doctype html><link rel="icon" href="data:,">
    <div id="root">${renderToString(app({ cache, state, origin }))}</div>
    <script id="state" type="application/json">${JSON.stringify(state)}</script>
    <script src="/page.js"></script>`;
}

/** Serves the page, and an API whose version of a key is the number of requests for it. */
async function startOrigin(t) {
  const requests = { user: 0, news: 0 };
  const server = createServer(async ({ url }, response) => {
    const { pathname, search } = new URL(url, origin);
    const send = (type, body) => response.writeHead(200, { 'content-type': type }).end(body);
    if (pathname === '/page.js') return send('text/javascript; charset=utf-8', script);
    if (pathname === '/') return send('text/html', await renderPage(origin, search));
    const version = ++requests[pathname.replace('/api/', '')];
    send('application/json', JSON.stringify({ version, at: '2020-06-01' }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  t.after(() => (server.close(), server.closeAllConnections()));
  return { origin, requests };
}

/** Opens the page, and fails the test if React finds a mismatch, or anything else is logged. */
async function open(t, query) {
  const { origin, requests } = await startOrigin(t);
  const context = await browser.newContext();
  const problems = [];
  context.on('weberror', (event) => problems.push(event.error()));
  context.on('console', (line) => /error|warning/.test(line.type()) && problems.push(line.text()));
  t.after(async () => {
    await context.close();
    assert.deepEqual(problems, []);
  });
  const page = await context.newPage();
  await page.goto(`${origin}/${query}`);
  await page.waitForSelector('body[data-hydrated]');
  await page.waitForFunction(() => window.cache.getStats().entries === 2);
  return { page, requests };
}

const shows = (page, text) => page.getByText(`${text} of 2020`, { exact: true }).waitFor();

for (const query of ['', '?encrypted']) {
  test(`the browser fetches nothing that the server sent ${query}`, async (t) => {
    const { page, requests } = await open(t, query);
    await page.waitForLoadState('networkidle');
    assert.deepEqual(await page.evaluate(() => window.changes), []);
    assert.deepEqual(requests, { user: 1, news: 1 });

    await page.click('#news');
    await shows(page, 'news 2');
    assert.deepEqual(requests, { user: 1, news: 2 });
  });

  test(`a remount does not bring back what was invalidated ${query}`, async (t) => {
    const { page, requests } = await open(t, query);
    await page.evaluate(() => window.cache.invalidateByTag('api'));
    for (const key of KEYS) await shows(page, `${key} 2`);
    await page.evaluate(() => window.changes.splice(0));
    await page.click('#remount');
    for (const key of KEYS) await shows(page, `${key} 2`);
    assert.doesNotMatch(String(await page.evaluate(() => window.changes)), / 1 /);
    assert.deepEqual(requests, { user: 2, news: 2 });
  });
}

test('a key that the state leaves out is fetched once', async (t) => {
  const { page, requests } = await open(t, '?partial');
  await shows(page, 'user 2');
  assert.deepEqual(requests, { user: 2, news: 1 });
});

test('a page that wakes after a night reloads what has expired', async (t) => {
  const { page, requests } = await open(t, '');
  await page.evaluate(() => {
    const { now } = Date;
    Date.now = () => now() + 8 * 3_600_000;
    document.dispatchEvent(new Event('visibilitychange'));
  });
  for (const key of KEYS) await shows(page, `${key} 2`);
  assert.deepEqual(requests, { user: 2, news: 2 });
});
