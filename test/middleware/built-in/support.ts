import { createCache, EVENT, MemoryStorageAdapter } from 'runcache-ts';

export const KEY = Uint8Array.from({ length: 32 }, (_, index) => index);
export const OTHER_KEY = KEY.toReversed();
export const LONG = 'a line that repeats\n'.repeat(200);

/** A cache with this middleware, and ways to see and replace what memory holds behind it. */
export function cacheWith(...chain) {
  const cache = createCache();
  const errors = [];
  const stored = new Map();
  const planted = new Map();
  cache.on(EVENT.ERROR, ({ error }) => errors.push(error));
  chain.forEach((middleware) => cache.use(middleware));
  cache.use((value, { operation, key }, next) => {
    if (operation !== 'set') return next();
    stored.set(key, planted.has(key) ? planted.get(key) : value);
    planted.delete(key);
    return next(stored.get(key));
  });
  const plant = (key, value) => (planted.set(key, value), cache.set({ key, value: 0 }));
  return { cache, errors, stored, plant };
}

/** Also attaches an adapter that holds `text`, and waits for the automatic load. */
export async function cacheFrom(text, ...chain) {
  const parts = cacheWith(...chain);
  const adapter = new MemoryStorageAdapter();
  if (text) await adapter.save(text);
  await parts.cache.configure({ storageAdapter: adapter, handleProcessSignals: false });
  const save = async () => (await parts.cache.saveToStorage(), adapter.load());
  return { ...parts, adapter, save };
}

export const refused = (message) =>
  expect.objectContaining({ code: 'INVALID_ARGUMENT', message: expect.stringMatching(message) });

/** Builds a middleware as it is built where there is no zlib. */
export function withoutZlib(build) {
  const spy = jest.spyOn(process, 'getBuiltinModule').mockReturnValue(undefined);
  try {
    return build();
  } finally {
    spy.mockRestore();
  }
}

/** Builds a middleware as it is built in the edge runtime of Next.js, whose stubs throw. */
export function withStubs(build) {
  const stub = () => {
    throw new Error('A Node.js API is used');
  };
  const spies = [
    jest.spyOn(process, 'getBuiltinModule').mockImplementation(stub),
    jest.spyOn(globalThis, 'CompressionStream').mockImplementation(stub),
  ];
  try {
    return build();
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}
