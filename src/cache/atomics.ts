import { invalid, isObject } from '../errors';
import { parseFunction } from '../util/arguments';
import { andThen, type Awaitable } from '../util/awaitable';
import type { Core } from './core';
import { modify, REMOVE, type ModifyOptions } from './modify';
import { parsePath, replaceAt, valueAt, wrongType } from './value-paths';

export function incr(core: Core, key: string, by?: number, options?: ModifyOptions) {
  return add(core, key, [], by, options);
}

export function decr(core: Core, key: string, by?: number, options?: ModifyOptions) {
  return add(core, key, [], by, options, -1);
}

export function incrPath(
  core: Core,
  key: string,
  path: string,
  by?: number,
  options?: ModifyOptions,
) {
  return add(core, key, parsePath(path), by, options);
}

export function push(core: Core, key: string, ...items: unknown[]) {
  return append(core, key, [], items);
}

export function pushPath(core: Core, key: string, path: string, ...items: unknown[]) {
  return append(core, key, parsePath(path), items);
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
    // The result may be a promise from another realm or library, which `instanceof` would miss.
    return isObject(result) && 'then' in result ? Promise.resolve(result) : result;
  };
  return andThen(modify(core, key, change, options), ({ before, after }) =>
    after === undefined ? before : after,
  );
}

function add(
  core: Core,
  key: string,
  path: string[],
  by = 1,
  options?: ModifyOptions,
  sign = 1,
): Awaitable<number> {
  if (!Number.isFinite(by)) throw invalid('by', 'a finite number', by);
  const change = (root: unknown) => {
    const value = valueAt(root, path, 0);
    const isNumeric = typeof value === 'number' || (typeof value === 'string' && value.trim());
    const sum = isNumeric ? Number(value) + sign * by : NaN;
    if (!Number.isFinite(sum)) throw wrongType(key, 'a number', path);
    return replaceAt(key, root, path, sum);
  };
  return andThen(modify(core, key, change, options), ({ after }) => valueAt(after, path) as number);
}

function append(core: Core, key: string, path: string[], items: unknown[]): Awaitable<number> {
  const change = (root: unknown) => {
    const list = valueAt(root, path, []);
    if (!Array.isArray(list)) throw wrongType(key, 'an array', path);
    return replaceAt(key, root, path, [...(list as unknown[]), ...items]);
  };
  return andThen(modify(core, key, change), ({ after }) => (valueAt(after, path) as []).length);
}
