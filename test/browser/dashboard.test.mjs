import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { after, before, test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { launchChromium } from './chromium.mjs';

const SERVE = new URL('../../examples/react-dashboard/serve.mjs', import.meta.url);

let server, address, browser;

before(async () => {
  server = spawn(process.execPath, [fileURLToPath(SERVE)], {
    env: { ...process.env, PORT: '0' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  [address] = await once(createInterface(server.stdout), 'line');
  browser = await launchChromium();
});
after(async () => {
  await browser?.close();
  server.kill();
});

/** Opens two tabs, and fails the test if either throws, or logs an error or a warning. */
async function openTabs(t) {
  const context = await browser.newContext();
  const problems = [];
  context.on('weberror', (event) => problems.push(event.error()));
  context.on('console', (line) => /error|warning/.test(line.type()) && problems.push(line.text()));
  t.after(async () => {
    await context.close();
    assert.deepEqual(problems, []);
  });
  const tabs = [await context.newPage(), await context.newPage()];
  for (const tab of tabs) {
    await tab.goto(address);
    await shows(tab, { price: '$40', total: '$144' });
  }
  return tabs;
}

const output = (tab, name) => tab.locator(`output[aria-label="${name}"]`);
const click = (tab, name) => tab.getByRole('button', { name, exact: true }).click();
const cell = (tab, panel, text) =>
  tab.getByRole('region', { name: panel }).getByText(text, { exact: true }).first();

async function shows(tab, values) {
  for (const [name, text] of Object.entries(values)) {
    await output(tab, name).getByText(text, { exact: true }).waitFor();
  }
}

async function addNote(tab, key, value) {
  await tab.getByPlaceholder('Key').fill(key);
  await tab.getByPlaceholder('Value').fill(value);
  await click(tab, 'Set');
}

test('the live value refreshes itself, and the chart grows', async (t) => {
  for (const tab of await openTabs(t)) {
    const visitors = output(tab, 'visitors').filter({ hasText: /\d/ });
    await visitors.filter({ hasNotText: await visitors.textContent() }).waitFor();
    await cell(tab, 'Event log', 'refetch').waitFor();
    await tab.locator('polyline[points*=" "]').waitFor({ state: 'attached' });
  }
});

test('a cascade runs in both tabs and outlives a reload, until a flush', async (t) => {
  const [one, two] = await openTabs(t);
  await addNote(one, 'greeting', 'hello');
  await click(one, 'Raise the price');
  for (const tab of [one, two]) {
    await shows(tab, { price: '$45', subtotal: '$135', total: '$162' });
    await cell(tab, 'Event log', 'dependency_invalidation').waitFor();
  }

  await two.reload();
  await shows(two, { price: '$45', total: '$162' });
  await cell(two, 'Your entries', 'hello').waitFor();
  await click(two, 'Raise the price');
  for (const tab of [one, two]) await shows(tab, { total: '$180' });

  await click(two, 'Flush every tab');
  for (const tab of [one, two]) await shows(tab, { price: '$40', total: '$144' });
  await one.reload();
  await shows(one, { price: '$40', total: '$144' });
  for (const tab of [one, two]) assert.equal(await cell(tab, 'Your entries', 'hello').count(), 0);
});

test('keys and values show as text', async (t) => {
  const tabs = await openTabs(t);
  const [key, value] = ['<em>*</em>', '<img alt="a picture"> &amp;'];
  await addNote(tabs[0], key, value);
  for (const tab of tabs) {
    for (const panel of ['Your entries', 'Event log']) {
      for (const text of [`note:${key}`, value]) await cell(tab, panel, text).waitFor();
    }
    assert.equal(await tab.locator('em, img').count(), 0);
  }
});
