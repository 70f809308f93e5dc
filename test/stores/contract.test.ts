import { RunCacheError } from 'runcache-ts';
import type { Command, Feed, StoreBackend } from 'runcache-ts/store';
import { storeContract } from 'runcache-ts/testing';
import { SharedMemoryStore } from './shared-memory-store';

/** A store with part of its backend replaced. */
const altered = (
  alter: (backend: StoreBackend) => Partial<StoreBackend>,
  alterFeed = (feed) => feed,
) =>
  new (class extends SharedMemoryStore {
    open(feed: Feed) {
      const backend = super.open(alterFeed(feed));
      return { ...backend, ...alter(backend) };
    }
  })();

const deaf = (feed) => ({ notice() {}, vouch: (until) => feed.vouch(until) });

const rewriting = (rewrite) => () =>
  altered(({ apply }) => ({ apply: (name, command: Command) => apply(name, rewrite(command)) }));

const weakStore = () =>
  altered(
    () => ({
      nearTTL: 1000,
      scan() {
        throw new RunCacheError('UNSUPPORTED', 'This store cannot list its keys');
      },
    }),
    deaf,
  );

describe.each([
  ['a full store', { createStore: () => new SharedMemoryStore() }],
  ['a store with no catchUp', { createStore: () => altered(() => ({ catchUp: undefined })) }],
  ['a weak store', { createStore: weakStore, notices: false, listing: false, atomicity: false }],
])('%s', (_, options) => {
  for (const { name, run } of storeContract(options)) test(name, run);
});

const find = (options, name) => storeContract(options).find((one) => one.name.includes(name))!;

test.each([
  [
    'ignores the fence',
    rewriting((command) => ({ ...command, ifLease: undefined })),
    'can no longer write',
  ],
  [
    'ignores versions',
    rewriting((command) => ({ ...command, ifVersion: undefined })),
    'no increment is lost',
  ],
  [
    'keeps marks',
    rewriting((command) => ({ ...command, keepMark: true })),
    'an overwrite cascades',
  ],
  ['resets deadlines', rewriting((command) => ({ ...command, keepDeadline: false })), 'sequence 1'],
  ['grants every lease', rewriting((command) => ({ ...command, token: 'same' })), 'one wins'],
  [
    'garbles bodies',
    rewriting((command) => ({ ...command, body: command.body?.replace('\0', '') })),
    'rich and binary',
  ],
  [
    'folds case',
    () =>
      altered(({ apply, read }) => ({
        apply: (name, command) => apply(name.toLowerCase(), command),
        read: (names, mode) =>
          read(
            names.map((name) => name.toLowerCase()),
            mode,
          ),
      })),
    'any string is a key',
  ],
  [
    'claims to date revokes',
    () => altered(() => ({ nearTTL: 1000, datesRevokes: true }), deaf),
    'a tag of the value beats',
  ],
  ['drops notices', () => altered(() => ({}), deaf), 'vouched for'],
  ['hides a weakness', weakStore, 'patterns and listings'],
])('a store that %s fails', async (_, createStore, name) => {
  await expect(find({ createStore }, name).run()).rejects.toThrow(/: expected |cannot list/);
});

test('a store that declares a weakness must refuse by name', async () => {
  const { run } = find(
    { createStore: () => new SharedMemoryStore(), listing: false },
    'refused by',
  );
  await expect(run()).rejects.toThrow('get: expected UNSUPPORTED, got no error');
});

test('the clean-up runs after a failure, once every connection is closed', async () => {
  const store = weakStore();
  const cleanUp = jest.fn(() => store.feeds.size);
  const { run } = find({ createStore: async () => ({ store, cleanUp }) }, 'patterns and listings');
  await expect(run()).rejects.toThrow('cannot list');
  expect(cleanUp.mock.results).toEqual([{ type: 'return', value: 0 }]);
});

test('bad options are refused', () => {
  expect(() => storeContract({} as never)).toThrow('`createStore` must be a function');
  expect(() => storeContract({ createStore: weakStore, notices: 0 as never })).toThrow('`notices`');
});
