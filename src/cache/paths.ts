import { andThen, type Awaitable } from '../awaitable';
import { checkNesting } from '../encoding/rich-values';
import { typeOf } from '../encoding/types';
import { invalid, isObject } from '../errors';
import { parseText } from '../patterns/selector';
import { wrongType } from './atomics';
import type { Core } from './core';
import { modify, type ModifyOptions } from './modify';
import { getKey } from './reads';
import { qualify } from './scope';

type Parent = Record<string, unknown>;

export function getPath(core: Core, key: string, path: string): unknown {
  const names = parseText('path', path).split('.');
  return andThen(getKey(core, qualify(core, key)), (value) => names.reduce(child, value));
}

export function setPath(
  core: Core,
  key: string,
  path: string,
  value: unknown,
  options?: ModifyOptions,
): Awaitable<boolean> {
  const names = parsePath(path);
  if (value === undefined) throw invalid('value', 'defined', value);
  return andThen(
    modify(core, key, (root) => replaced(key, root, names, value), options),
    ({ landed }) => landed,
  );
}

export function deletePath(core: Core, key: string, path: string): Awaitable<boolean> {
  const names = parsePath(path);
  const without = (root: unknown) =>
    names.reduce(child, root) === undefined ? undefined : replaced(key, root, names);
  return andThen(modify(core, key, without), ({ landed }) => landed);
}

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

function child(parent: unknown, name: string): unknown {
  return isObject(parent) && Object.hasOwn(parent, name) ? (parent as Parent)[name] : undefined;
}

/** Copies each object on the path, so that earlier readers see no change. No `value` deletes. */
function replaced(
  key: string,
  parent: unknown,
  [name, ...rest]: string[],
  value?: unknown,
): unknown {
  const isArray = Array.isArray(parent);
  // An array takes an index, up to its end: anything else would cut it short or leave holes.
  const fits = isArray
    ? /^(0|[1-9]\d*)$/.test(name!) && +name! <= parent.length
    : /^(Object|Dictionary|undefined)$/.test(typeOf(parent));
  if (!fits) throw wrongType(key, 'an object all along the path');
  const copy = (isArray ? parent.slice() : { ...(parent as Parent) }) as Parent;
  if (rest.length > 0) copy[name!] = replaced(key, child(parent, name!), rest, value);
  else if (value !== undefined) copy[name!] = value;
  else if (isArray) (copy as unknown as unknown[]).splice(+name!, 1);
  else delete copy[name!];
  return copy;
}
