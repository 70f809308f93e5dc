import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { after, before } from 'node:test';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { launchChromium } from './chromium.mjs';

/** `/sandboxed` is the same page with no origin, to which the browser denies all storage. */
const HEADERS = { '/sandboxed': { 'content-security-policy': 'sandbox allow-scripts' } };

/**
 * Serves a page that runs `script`, bundled against dist, for the tests of one file.
 * Returns `openPage(test, path)`. Each page has empty storage of its own, and fails its test if it
 * has an uncaught error. For a second tab, use `page.context().newPage()`.
 */
export function useBrowser(script) {
  let browser, server;

  before(async () => {
    server = await serve(await bundle(script));
    browser = await launchChromium();
  });
  after(async () => {
    await browser?.close();
    server?.close();
  });

  return async function openPage(test, path = '/') {
    const baseURL = `http://127.0.0.1:${server.address().port}`;
    const context = await browser.newContext({ baseURL });
    const uncaught = [];
    context.on('weberror', (event) => uncaught.push(event.error()));
    test.after(async () => {
      await context.close();
      assert.deepEqual(uncaught, []);
    });
    const page = await context.newPage();
    await page.goto(path);
    return page;
  };
}

async function bundle(script) {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(script)],
    bundle: true,
    write: false,
    // Without this, the `paths` of tsconfig.json would lead 'runcache-ts' to src.
    tsconfigRaw: {},
  });
  return outputFiles[0].text;
}

async function serve(code) {
  const server = createServer(({ url }, response) => {
    const isScript = url === '/page.js';
    const type = `text/${isScript ? 'javascript' : 'html'}; charset=utf-8`;
    response.writeHead(200, { 'content-type': type, ...HEADERS[url] });
    response.end(isScript ? code : '<!doctype html><body><script src="/page.js"></script>');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}
