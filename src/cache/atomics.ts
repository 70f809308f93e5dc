import { invalid, isObject } from '../errors';
import { parseText } from '../patterns/selector';
import { parseFunction } from '../util/arguments';
import { andThen, type Awaitable } from '../util/awaitable';
import { modify, REMOVE, type ModifyOptions } from './modify';
import { getKey } from './reads';
import type { Scope } from './scope';
import { parsePath, replaceAt, valueAt, wrongType } from './value-paths';

export function incr(scope: Scope, key: string, by?: number, options?: ModifyOptions) {
  return add(scope, key, [], by, options);
}

export function decr(scope: Scope, key: string, by?: number, options?: ModifyOptions) {
  return add(scope, key, [], by, options, -1);
}

export function incrPath(
  scope: Scope,
  key: string,
  path: string,
  by?: number,
  options?: ModifyOptions,
) {
  return add(scope, key, parsePath(path), by, options);
}

export function push(scope: Scope, key: string, ...items: unknown[]) {
  return append(scope, key, [], items);
}

export function pushPath(scope: Scope, key: string, path: string, ...items: unknown[]) {
  return append(scope, key, parsePath(path), items);
}

export function pull(scope: Scope, key: string): unknown {
  if (key === '') return undefined;
  const modified = modify(scope, key, (value) => (value === undefined ? value : REMOVE));
  return andThen(modified, ({ before, landed }) => (landed ? before : undefined));
}

export function update(
  scope: Scope,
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
  return andThen(modify(scope, key, change, options), ({ before, after }) =>
    after === undefined ? before : after,
  );
}

export function getPath(scope: Scope, key: string, path: string): unknown {
  const names = parseText('path', path).split('.');
  return andThen(getKey(scope.core, scope.qualify(key)), (value) => valueAt(value, names));
}

export function setPath(
  scope: Scope,
  key: string,
  path: string,
  value: unknown,
  options?: ModifyOptions,
): Awaitable<boolean> {
  const names = parsePath(path);
  if (value === undefined) throw invalid('value', 'defined', value);
  return andThen(
    modify(scope, key, (root) => replaceAt(key, root, names, value), options),
    ({ landed }) => landed,
  );
}

export function deletePath(scope: Scope, key: string, path: string): Awaitable<boolean> {
  const names = parsePath(path);
  const without = (root: unknown) =>
    valueAt(root, names) === undefined ? undefined : replaceAt(key, root, names);
  return andThen(modify(scope, key, without), ({ landed }) => landed);
}

function add(
  scope: Scope,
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
  return andThen(
    modify(scope, key, change, options),
    ({ after }) => valueAt(after, path) as number,
  );
}

function append(scope: Scope, key: string, path: string[], items: unknown[]): Awaitable<number> {
  const change = (root: unknown) => {
    const list = valueAt(root, path, []);
    if (!Array.isArray(list)) throw wrongType(key, 'an array', path);
    return replaceAt(key, root, path, [...(list as unknown[]), ...items]);
  };
  return andThen(modify(scope, key, change), ({ after }) => (valueAt(after, path) as []).length);
}
