import { createCache, EVENT } from 'runcache-ts';
import { cache, logger, sleep } from '../support/helpers';

/** A custom adapter whose text can be read and set, and whose calls are recorded. */
export function disk(text: string | null = null, schedule = {}) {
  const write = async (next) => void (adapter.text = next);
  const adapter = {
    ...schedule,
    text,
    save: jest.fn(write),
    load: jest.fn(async () => adapter.text),
    close: jest.fn(),
    entries: () => JSON.parse(adapter.text).entries,
    keys: () => Object.keys(adapter.entries()),
    slowLoad(delay) {
      adapter.load.mockImplementationOnce(() => sleep(delay).then(() => adapter.text));
      return adapter;
    },
    slowSave(delay) {
      adapter.save.mockImplementationOnce((next) => sleep(delay).then(() => write(next)));
      return adapter;
    },
  };
  return adapter;
}

export const snapshot = (entries, version: unknown = '1.0.0') =>
  JSON.stringify({ version, entries });

/** A snapshot in which each key has the value `'stored <key>'`. */
export const snapshotOf = (...keys) =>
  snapshot(Object.fromEntries(keys.map((key) => [key, { value: `stored ${key}`, updatedAt: 0 }])));

/** Attaches an adapter to the cache under test, and returns it once it has loaded. */
export async function attach<T extends ReturnType<typeof disk>>(storageAdapter: T, config = {}) {
  await cache.configure({ storageAdapter, ...config });
  return storageAdapter;
}

/** Shuts the cache under test down and starts it again on the same storage. */
export async function restart(config = {}) {
  const { storageAdapter } = cache.getConfig();
  await cache.shutdown();
  await cache.configure({ logger, storageAdapter, ...config });
}

/** Collects what goes to `ERROR`. */
export function errors(from = cache) {
  const reported = [];
  from.on(EVENT.ERROR, ({ error }) => reported.push(error));
  return reported;
}

/** Runs a task on a cache of its own, for properties, whose runs share a test. */
export async function withCache(storageAdapter, task) {
  const own = createCache({ storageAdapter, wildcards: false, handleProcessSignals: false });
  try {
    return await task(own, errors(own));
  } finally {
    await own.shutdown();
  }
}
