import { readFileSync } from 'node:fs';
import { createCache, syncTabs } from 'runcache-ts';
import { RELEASE } from '../../src/util/release';
import { SharedMemoryStore } from '../stores/shared-memory-store';
import { expectRefusal } from '../support/helpers';

/** Where 1.0 keeps a cache's core. */
const OLD_CORE = Symbol.for('runcache-ts@1/core');

const expectMismatch = (call, other) =>
  expectRefusal(call, 'UNSUPPORTED', `${RELEASE} and ${other}`);

test('the release is the package’s version', () => {
  expect(RELEASE).toBe(JSON.parse(readFileSync('package.json', 'utf8')).version);
});

test.each([
  [{}, '1.0'],
  [{ release: '1.99.0' }, '1.99.0'],
])('a store refuses the core %j before it connects', async (core, release) => {
  const store = new SharedMemoryStore();
  await expectMismatch(() => store.attachTo(core), release);
  expect(store.feeds.size).toBe(0);
});

test('a cache refuses a store from 1.0, closes it, and stays as it was', async () => {
  const cache = createCache();
  await cache.set({ key: 'k', value: 1 });
  const close = jest.fn(async () => {});
  const store = { attachTo: () => ({ announcer: {}, close }) };
  await expectRefusal(() => cache.configure({ store }), 'UNSUPPORTED', 'runcache-ts 1.0');
  expect([close.mock.calls.length, await cache.get('k')]).toEqual([1, 1]);
});

test('syncTabs refuses a cache from 1.0', async () => {
  await expectMismatch(() => syncTabs({ [OLD_CORE]: {} } as never), '1.0');
});
