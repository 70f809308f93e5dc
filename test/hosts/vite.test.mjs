import assert from 'node:assert/strict';
import { after, before, it } from 'node:test';
import react from '@vitejs/plugin-react';
import { build, createLogger, preview } from 'vite';
import { launchChromium } from '../browser/chromium.mjs';
import { project } from './child.mjs';

const root = project({ after }, 'vite');
const warnings = [];
let modules;

before(async () => {
  const note = (message) => warnings.push(message);
  const customLogger = { ...createLogger('silent'), warn: note, warnOnce: note, error: note };
  const { output } = await build({ root, customLogger, logLevel: 'warn', plugins: [react()] });
  modules = output.flatMap(({ moduleIds = [] }) => moduleIds);
});

it('builds with no warning', () => assert.deepEqual(warnings, []));

it("bundles no polyfill or stub of Node's modules, and no signal handling", () => {
  const packages = new Set(modules.map((id) => id.match(/node_modules\/([^/]+)/)?.[1]));
  packages.delete(undefined);
  assert.deepEqual([...packages].sort(), ['react', 'react-dom', 'runcache-ts', 'scheduler']);
  assert.deepEqual(
    modules.filter((id) => /browser-external|node:|process-exit\.mjs/.test(id)),
    [],
  );
});

it('runs in Chromium, and keeps its cache over a reload', async (test) => {
  const server = await preview({ root, preview: { host: '127.0.0.1', port: 0 } });
  test.after(() => server.close());
  const browser = await launchChromium();
  test.after(() => browser.close());

  const page = await browser.newPage();
  const complaints = [];
  page.on('pageerror', (error) => complaints.push(error));
  page.on('console', (message) => complaints.push(message.text()));
  await page.goto(server.resolvedUrls.local[0]);
  await page.getByText('count 1').click();
  await page.getByText('count 2').waitFor();
  await page.reload();
  await page.getByText('count 2').waitFor();
  assert.deepEqual(complaints, []);
});
