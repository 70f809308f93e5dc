import { parseFunction } from '../arguments';
import { andThen, type Awaitable } from '../awaitable';
import { invalid, isObject, RunCacheError } from '../errors';
import type { Core } from './core';
import { modify, REMOVE, type ModifyOptions } from './modify';

export function incr(core: Core, key: string, by = 1, options?: ModifyOptions, sign = 1) {
  if (!Number.isFinite(by)) throw invalid('by', 'a finite number', by);
  const add = (value: unknown = 0) => {
    const isNumeric = typeof value === 'number' || (typeof value === 'string' && value.trim());
    const sum = isNumeric ? Number(value) + sign * by : NaN;
    if (Number.isFinite(sum)) return sum;
    throw wrongType(key, 'a number');
  };
  return andThen(modify(core, key, add, options), ({ after }) => after as number);
}

export function decr(core: Core, key: string, by?: number, options?: ModifyOptions) {
  return incr(core, key, by, options, -1);
}

export function pull(core: Core, key: string): unknown {
  if (key === '') return undefined;
  const modified = modify(core, key, (value) => (value === undefined ? value : REMOVE));
  return andThen(modified, ({ before, landed }) => (landed ? before : undefined));
}

export function update(
  core: Core,
  key: string,
  fn: (value: never) => unknown,
  options?: ModifyOptions,
): unknown {
  parseFunction('fn', fn);
  const change = (value: unknown) => {
    const result = fn(value as never);
    // It may be a promise from another realm or library.
    return isObject(result) && 'then' in result ? Promise.resolve(result) : result;
  };
  return andThen(modify(core, key, change, options), ({ before, after }) =>
    after === undefined ? before : after,
  );
}

export function push(core: Core, key: string, ...items: unknown[]): Awaitable<number> {
  const append = (list: unknown = []) => {
    if (!Array.isArray(list)) throw wrongType(key, 'an array');
    return [...(list as unknown[]), ...items];
  };
  return andThen(modify(core, key, append), ({ after }) => (after as unknown[]).length);
}

/** The value is left out of the message, since it may be secret. */
export function wrongType(key: string, expected: string): RunCacheError {
  return new RunCacheError('WRONG_TYPE', `The value of '${key}' is not ${expected}`, { key });
}
