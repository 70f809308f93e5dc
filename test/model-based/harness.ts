import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { EVENT } from 'runcache-ts';
import { Core } from '../../src/cache/core';
import { bindMethods } from '../../src/cache/create-cache';
import { LoadContext } from '../../src/cache/reads';
import { runs } from '../support/run-length';

/** Few names, so that calls collide. */
export const KEYS = ['a:1', 'a:2', 'b:1', 'b:2', 'c'];
export const TAGS = ['red', 'blue'];
export const PATTERNS = ['*', 'a:*', 'b*', '*:1', 'z*'];
export const SECOND = 1000;

export const key = fc.constantFrom(...KEYS);
export const pattern = fc.constantFrom(...PATTERNS);
export const selector = fc.oneof({ weight: 4, arbitrary: key }, pattern);
export const seconds = fc.integer({ min: 1, max: 4 }).map((count) => count * SECOND);
export const someKeys = fc.uniqueArray(key, { maxLength: 2 });
export const batch = fc.array(key, { maxLength: 4 });
export const windows = { staleWhileRevalidate: seconds, staleIfError: seconds };
export const limits = (...policies: string[]) =>
  fc.record({
    maxEntries: fc.constantFrom(Infinity, 4, 3, 2, 1, 0),
    evictionPolicy: fc.constantFrom('LRU', 'LFU', 'NONE', 'FIFO', 'TTL', 'RANDOM', ...policies),
  });

export function matches(selector: string, key: string) {
  return selector.includes('*')
    ? new RegExp(`^${selector.replaceAll('*', '.*')}$`).test(key)
    : selector === key;
}

/** Turns a table of `{ weight?, args }` by name into `[name, ...args]`. */
export function steps(commands) {
  const choices = Object.entries<{ weight?; args }>(commands).map(
    ([name, { weight = 1, args }]) => ({
      weight,
      arbitrary: fc.tuple(fc.constant(name), ...args),
    }),
  );
  return fc.oneof(...choices);
}

export function programs(commands, maxLength: number) {
  return fc.array(steps(commands), { maxLength, size: 'max' });
}

/** For a longer hunt: `MODEL_RUNS=50000 MODEL_SEED=7 npx jest test/model-based`. */
export function check(property, fullLength: number) {
  const { MODEL_RUNS = runs(fullLength), MODEL_SEED = 1 } = process.env;
  return fc.assert(property, { numRuns: Number(MODEL_RUNS), seed: Number(MODEL_SEED) });
}

/** A cache whose insides can be seen, and which tells `listener` of every event. */
export function openCache(listener) {
  const core = new Core(LoadContext);
  const cache = bindMethods(core);
  cache.configure({ logger: { warn() {} } });
  for (const type of Object.values(EVENT)) cache.on(type, listener);
  return { core, cache };
}

/** Resolves once no promise callback is left to run. */
export const idle = () => setImmediate();

/**
 * Jest's fake timers, with a `Date.now` that can run ahead of them as it does in a busy loop.
 * `Math.random` is seeded too, so that a failing run fails again.
 */
export class Clock {
  #jumpedTo = 0;

  static install() {
    const { now } = Date;
    const { random } = Math;
    beforeAll(() => void jest.useFakeTimers({ doNotFake: ['Date', 'nextTick', 'setImmediate'] }));
    afterAll(() => {
      Date.now = now;
      Math.random = random;
      jest.useRealTimers();
    });
  }

  constructor() {
    jest.clearAllTimers();
    jest.setSystemTime(0);
    Date.now = () => Math.max(jest.now(), this.#jumpedTo);
    let state = 1;
    Math.random = () => (state = (state * 48271) % 0x7fffffff) / 0x7fffffff;
  }

  /** Whether timers may be overdue. */
  get isAhead() {
    return this.#jumpedTo > jest.now();
  }

  jump(milliseconds: number) {
    this.#jumpedTo = Date.now() + milliseconds;
  }

  /** Fires timers one by one, the overdue ones first, and lets each one's promises settle. */
  tick = async (milliseconds: number) => {
    let arrived = false;
    setTimeout(() => (arrived = true), Date.now() + milliseconds - jest.now());
    while (!arrived) {
      jest.advanceTimersToNextTimer();
      await idle();
    }
  };
}
