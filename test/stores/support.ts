import { createCache, StoreError, type Cache } from 'runcache-ts';
import { failureOf, sleep, tick } from '../support/helpers';
import { SharedMemoryStore } from './shared-memory-store';

/** New for each test after `useFleet()`. `a` is node 0 and `b` is node 1. */
export let store: SharedMemoryStore;
export let a: Cache;
export let b: Cache;
/** What any cache has sent to `ERROR`. A test that expects some must take them out. */
export let errors: Error[];
let caches: Cache[];

export function join(config = {}): Cache {
  const cache = createCache({ store, ...config });
  cache.on('error', ({ error }) => errors.push(error));
  caches.push(cache);
  return cache;
}

export function useFleet() {
  beforeEach(() => {
    jest.useFakeTimers({ now: 0 });
    [store, caches, errors] = [new SharedMemoryStore(), [], []];
    [a, b] = [join(), join()];
  });
  afterEach(async () => {
    const unexpected = [...errors];
    store.travel = () => undefined;
    await settle(Promise.all(caches.map((cache) => cache.shutdown())));
    const timers = jest.getTimerCount();
    jest.useRealTimers();
    expect({ unexpected, timers, open: store.feeds.size }).toEqual({
      unexpected: [],
      timers: 0,
      open: 0,
    });
  });
}

/** Moves the clock until a call has finished. */
export async function settle<T>(call: Promise<T>): Promise<T> {
  let isDone = false;
  void Promise.allSettled([call]).then(() => (isDone = true));
  for (await tick(); !isDone; await jest.advanceTimersToNextTimerAsync())
    if (jest.getTimerCount() === 0 || Date.now() > 1e9) throw new Error('The call hangs');
  return call;
}

export const never = () => new Promise<never>(() => {});

/** Delays some steps of one node. */
export function slow(node: number, steps: RegExp, delay: number) {
  store.travel = (what, from) => from === node && steps.test(what) && sleep(delay);
}

/** From now on, nothing passes between a node and the store. */
export function cut(node: number) {
  store.travel = (what, from) => from === node && what !== 'notice' && never();
}

export function mend() {
  store.travel = () => undefined;
}

/** Collects the calls that reach the store from now on. */
export function calls(): string[] {
  const seen: string[] = [];
  store.travel = (what) => /reply|notice/.test(what) || seen.push(what);
  return seen;
}

/** Collects a cache's changes as lines such as `'delete k'`. */
export function changes(cache: Pick<Cache, 'subscribe'>): string[] {
  const lines: string[] = [];
  cache.subscribe('*', (event) => {
    const about = ['key', 'tag', 'dependencyKey'].flatMap((field) => event[field] ?? []);
    lines.push([event.type, ...about].join(' '));
  });
  return lines;
}

export async function expectStoreError(call: Promise<unknown>) {
  expect(await failureOf(() => settle(call))).toBeInstanceOf(StoreError);
}

/** Takes the reported errors out, as their codes. */
export const takeErrors = () => errors.splice(0).map((error) => error['code']);
