import { checkNesting } from '../encoding/rich-values';
import { typeOf } from '../encoding/types';
import { invalid, isObject, RunCacheError } from '../errors';
import { parseFunction, parseText } from '../util/arguments';
import { andThen, type Awaitable } from '../util/promises';
import { modify, REMOVE, type ModifyOptions } from './modify';
import { getKey } from './reads';
import type { Scope } from './scope';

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

// Reads and replaces part of a value. A path is a list of property names, and an empty path means
// the whole value.

type Parent = Record<string, unknown>;

/** Splits the path of a write, refusing names that would reach a prototype. */
function parsePath(path: string): string[] {
  const names = parseText('path', path).split('.');
  checkNesting(names.length - 1);
  if (names.some((name) => /^(__proto__|constructor|prototype|)$/.test(name))) {
    throw invalid(
      'path',
      'names other than __proto__, constructor and prototype, joined by dots',
      path,
    );
  }
  return names;
}

function valueAt(value: unknown, path: string[], ifMissing?: unknown): unknown {
  for (const name of path)
    value = isObject(value) && Object.hasOwn(value, name) ? (value as Parent)[name] : undefined;
  return value === undefined ? ifMissing : value;
}

/**
 * Returns a copy with the part at the path replaced, or deleted if `value` is `undefined`. Each
 * object on the path is copied, so earlier readers see no change.
 */
function replaceAt(
  key: string,
  parent: unknown,
  [name, ...rest]: string[],
  value?: unknown,
): unknown {
  if (!name) return value;
  const isArray = Array.isArray(parent);
  // Allow only an index up to the array's length: other names could truncate it or leave holes.
  const fits = isArray
    ? /^(0|[1-9]\d*)$/.test(name) && +name <= parent.length
    : /^(Object|Dictionary|undefined)$/.test(typeOf(parent));
  if (!fits) throw wrongType(key, 'an object all along the path');
  const copy = (isArray ? parent.slice() : { ...(parent as Parent) }) as Parent;
  value = replaceAt(key, valueAt(parent, [name]), rest, value);
  if (value !== undefined) copy[name] = value;
  else if (isArray) (copy as unknown as unknown[]).splice(+name, 1);
  else delete copy[name];
  return copy;
}

/** The value is left out of the message, since it may be secret. */
function wrongType(key: string, expected: string, path?: string[]): RunCacheError {
  const place = path?.length ? ` at '${path.join('.')}'` : '';
  return new RunCacheError('WRONG_TYPE', `The value of '${key}' is not ${expected}${place}`, {
    key,
  });
}
