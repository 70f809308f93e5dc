// Reads and replaces part of a value. A path is a list of property names, and an empty path means
// the whole value.
import { checkNesting } from '../encoding/rich-values';
import { typeOf } from '../encoding/types';
import { invalid, isObject, RunCacheError } from '../errors';
import { parseText } from '../patterns/selector';

type Parent = Record<string, unknown>;

/** Splits the path of a write, refusing names that would reach a prototype. */
export function parsePath(path: string): string[] {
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

export function valueAt(value: unknown, path: string[], ifMissing?: unknown): unknown {
  for (const name of path)
    value = isObject(value) && Object.hasOwn(value, name) ? (value as Parent)[name] : undefined;
  return value === undefined ? ifMissing : value;
}

/**
 * Returns a copy with the part at the path replaced, or deleted if `value` is `undefined`. Each
 * object on the path is copied, so earlier readers see no change.
 */
export function replaceAt(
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
export function wrongType(key: string, expected: string, path?: string[]): RunCacheError {
  const place = path?.length ? ` at '${path.join('.')}'` : '';
  return new RunCacheError('WRONG_TYPE', `The value of '${key}' is not ${expected}${place}`, {
    key,
  });
}
