import { invalid } from '../errors';
import { parseText } from '../patterns/selector';
import { andThen, type Awaitable } from '../util/awaitable';
import type { Core } from './core';
import { modify, type ModifyOptions } from './modify';
import { getKey } from './reads';
import { qualify } from './scope';
import { parsePath, replaceAt, valueAt } from './value-paths';

export function getPath(core: Core, key: string, path: string): unknown {
  const names = parseText('path', path).split('.');
  return andThen(getKey(core, qualify(core, key)), (value) => valueAt(value, names));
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
    modify(core, key, (root) => replaceAt(key, root, names, value), options),
    ({ landed }) => landed,
  );
}

export function deletePath(core: Core, key: string, path: string): Awaitable<boolean> {
  const names = parsePath(path);
  const without = (root: unknown) =>
    valueAt(root, names) === undefined ? undefined : replaceAt(key, root, names);
  return andThen(modify(core, key, without), ({ landed }) => landed);
}
