import { spawnSync } from 'node:child_process';
import { createCache, syncTabs } from 'runcache-ts';
import { ROOT } from '../docs/pages';
import { expectRefusal, sleep, tick } from '../support/helpers';
import { a, b, contents, errors, openTab, settle, takeMessages, useTabs } from './support';

useTabs();

/** One snapshot, as the tabs of an origin share it. */
function sharedStorage(storageKey = 'user') {
  let text = '';
  return {
    keys: () => Object.keys(JSON.parse(text).entries),
    config: (delay = 0) => ({
      storageAdapter: {
        storageKey,
        autoSaveInterval: '1h',
        save: (next) => (text = next),
        load: () =>
          delay
            ? sleep(delay).then(
                (
                  (read) => () =>
                    read
                )(text),
              )
            : text,
      },
    }),
  };
}

function post(...messages) {
  const channel = new BroadcastChannel('runcache-ts');
  for (const message of messages) channel.postMessage(message);
  channel.close();
  return settle();
}

describe('a snapshot', () => {
  let storage, one, two;

  beforeEach(async () => {
    storage = sharedStorage();
    [one, two] = [openTab(storage.config()), openTab(storage.config())];
    await one.set({ key: 'secret', value: 1 });
    await one.saveToStorage();
    await settle();
  });

  it('is saved again by a tab whose save ran before it heard of a removal', async () => {
    await one.flush();
    await one.shutdown();
    await two.saveToStorage();
    expect(storage.keys()).toEqual(['secret']);
    await settle();
    expect(storage.keys()).toEqual([]);
  });

  it('is saved again when a tab closes without having heard', async () => {
    await one.flush();
    jest.advanceTimersByTime(0);
    await one.saveToStorage();
    await two.shutdown();
    await settle();
    expect(storage.keys()).toEqual(['secret']);
    await tick(501);
    expect(storage.keys()).toEqual([]);
  });

  it('does not bring back what was removed while it loaded', async () => {
    const late = openTab(storage.config(50));
    await settle();
    await one.delete('secret');
    await settle();
    await tick(51);
    expect([await late.size(), storage.keys()]).toEqual([0, []]);
  });

  it('of another user is kept apart, also after a change of user', async () => {
    const other = sharedStorage('other');
    const three = openTab(other.config());
    await two.configure(other.config());
    await one.set({ key: 'mine', value: 1 });
    await two.set({ key: 'theirs', value: 2 });
    await settle();
    expect(await Promise.all([one, two, three, a].map(contents))).toEqual([
      { secret: 1, mine: 1 },
      { theirs: 2 },
      { theirs: 2 },
      {},
    ]);
  });
});

it('shares on a named channel only', async () => {
  const [one, two] = [openTab({}, { channel: 'x' }), openTab({}, { channel: 'x' })];
  await one.set({ key: 'k', value: 1 });
  await settle();
  expect([await two.has('k'), await a.has('k')]).toEqual([true, false]);
});

it.each([
  ['its function', (_, stop) => stop()],
  ['shutdown', (cache) => cache.shutdown()],
])('is stopped by %s, which clears no other tab, and can start again', async (_, end) => {
  const cache = createCache();
  const stop = syncTabs(cache);
  await a.set({ key: 'in', value: 1 });
  await end(cache, stop);
  await cache.set({ key: 'out', value: 2 });
  await settle();
  expect([await contents(cache), await contents(b)]).toEqual([{ out: 2 }, { in: 1 }]);
  syncTabs(cache);
  stop();
  await cache.flush();
  await settle();
  await cache.shutdown();
  expect(await b.size()).toBe(0);
});

it('reads and writes the messages of format 1', async () => {
  const text =
    '{"version":1,"type":"write","key":"k","entry":{"value":7,"updatedAt":1000},"unchanged":false,"at":1000000,"tab":"x"}';
  await post(text);
  expect(await a.get('k')).toBe(7);
  takeMessages();
  await a.set({ key: 'k', value: 7 });
  expect(takeMessages()).toEqual([{ ...JSON.parse(text), at: 1000001, tab: expect.any(String) }]);
});

it.each([
  null,
  { type: 'flush' },
  '{',
  '[]',
  ...[
    { version: 2 },
    { at: 1e300 },
    { tab: 1 },
    { type: 'toString' },
    { type: 'delete' },
    { type: 'write', key: 'k', entry: {}, unchanged: false },
    { type: 'ttl', key: 'k', ttl: -1 },
    { type: 'pattern', pattern: { kind: 'regexp', text: '/(/' }, except: [] },
    { pattern: null },
  ].map((fields) => JSON.stringify({ version: 1, type: 'flush', at: 2e6, tab: 'x', ...fields })),
])('reports and ignores the message %j', async (message) => {
  await a.set({ key: 'k', value: 1 });
  await post(message);
  const problem = { code: 'BAD_ENTRY', message: expect.stringContaining('Ignored a message') };
  expect(errors.splice(0)).toMatchObject([problem, problem]);
  await b.incr('k');
  await settle();
  expect(await a.get('k')).toBe(2);
});

describe('refusals', () => {
  const store = { attachTo: ({ memory }) => ({ near: memory, ready() {}, close() {} }) };

  it('name the cause', async () => {
    await expectRefusal(() => syncTabs(a), 'INVALID_CONFIG', 'already');
    await expectRefusal(() => syncTabs(a.namespace('n') as never), 'INVALID_ARGUMENT', '`cache`');
    await expectRefusal(() => syncTabs(a, { channel: '' }), 'INVALID_ARGUMENT', '`channel`');
    await expectRefusal(() => syncTabs(createCache({ store })), 'UNSUPPORTED', '`store`');
  });

  it('include a store that comes later', async () => {
    await a.configure({ store });
    expect(errors.splice(0)).toMatchObject([{ code: 'UNSUPPORTED' }]);
  });
});

it('keeps no process alive', () => {
  const program = `const { RunCache, syncTabs } = require('./src'); syncTabs(RunCache); RunCache.flush()`;
  const options = { cwd: ROOT, encoding: 'utf8', timeout: 60_000 } as const;
  const { status, stderr } = spawnSync(
    process.execPath,
    ['--import', 'tsx', '-e', program],
    options,
  );
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
});
