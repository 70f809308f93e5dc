import { createCache, EVENT, RunCacheError, type Cache, type Middleware } from 'runcache-ts';

/** The cache under test and its logger, new for each test after `useFreshCache()`. */
export let cache: Cache;
export let logger: Record<'debug' | 'warn' | 'error', jest.Mock>;

export function useFreshCache(config = {}) {
  beforeEach(() => {
    jest.useFakeTimers({ now: 0 });
    logger = { debug: jest.fn(), warn: jest.fn(), error: jest.fn() };
    cache = createCache({ logger, ...config });
  });
  afterEach(async () => {
    await cache.shutdown();
    jest.useRealTimers();
  });
}

export const boom = new Error('boom');

/** Moves the clock, running timers and promises on the way. */
export const tick = (ms = 0) => jest.advanceTimersByTimeAsync(ms);

/** Moves the clock as a busy loop does: no timer runs. */
export const spin = (ms) => jest.setSystemTime(Date.now() + ms);

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export const range = (length) => Array.from({ length }, (_, index) => index);

/** Sets a key, to its own name unless the options give a value. */
export const put = (key, options = {}) => cache.set({ key, value: key, ...options });

export const putAll = (...keys) => Promise.all(keys.map((key) => put(key)));

/** Sets an entry that refreshes itself every 100 ms. */
export const putRefreshing = (key, sourceFn, options = {}) =>
  cache.set({ key, sourceFn, ttl: 100, autoRefetch: true, ...options });

/** Those of the keys that the cache has. */
export async function present(...keys) {
  const found = await Promise.all(keys.map((key) => cache.has(key)));
  return keys.filter((_, index) => found[index]);
}

/** A source that returns 1, 2, 3 and so on, each after a delay if one is given. */
export function counter(delay = 0): jest.Mock {
  let calls = 0;
  return jest.fn(async () => {
    const call = ++calls;
    if (delay) await sleep(delay);
    return call;
  });
}

export const failing = (): jest.Mock => jest.fn().mockRejectedValue(boom);

/** Collects events of these types, or of all, as lines such as `'expire a'`. */
export function record(...types: EVENT[]) {
  const lines: string[] = [];
  for (const type of types.length > 0 ? types : Object.values(EVENT)) {
    cache.on(type, (event) => {
      const about = ['key', 'tag', 'dependencyKey'].flatMap((field) => event[field] ?? []);
      lines.push([type, ...about].join(' '));
    });
  }
  return lines;
}

/** What a call throws or rejects with. */
export async function failureOf(call: () => unknown) {
  try {
    await call();
  } catch (error) {
    return error;
  }
  throw new Error('The call did not fail');
}

export async function expectRefusal(call: () => unknown, code, message: string) {
  const error = await failureOf(call);
  expect(error).toBeInstanceOf(RunCacheError);
  expect(error).toMatchObject({ code, message: expect.stringContaining(message) });
}

/** Limits a middleware to one operation. */
export const during =
  (operation, middleware: Middleware): Middleware =>
  (value, context, next) =>
    context.operation === operation ? middleware(value, context, next) : next(value);

/** Holds back each of the first calls of an operation by its own delay. */
export const delaying = (operation, ...delays) =>
  during(operation, async (value, _, next) => {
    if (delays.length > 0) await sleep(delays.shift());
    return next(value);
  });

/** Stores each value in a new box, so a missed or repeated decoding shows. */
export const boxing: Middleware = async (value, { operation }, next) => {
  if (operation === 'set') return next({ boxed: value });
  const result = await next(value);
  return operation === 'get' ? result?.boxed : result;
};
