import { isObject, overLimit } from '../errors';
import { MAX_KEY_LENGTH } from '../util/arguments';
import { checkNesting, contentsOf, richTypeOf } from './rich-values';
import { BINARY, isRecord } from './types';

/** A string without these characters can be quoted with no escaping. */
// eslint-disable-next-line no-control-regex
const NEEDS_ESCAPE = /["\\*\0-\x1f\ud800-\udfff]/;

/** Traversal state: the current object's ancestors, and how many characters the key has left. */
interface Walk {
  readonly path: unknown[];
  room: number;
}

/**
 * Builds a cache key from a value. Equal contents give the same key in any property order, and
 * different contents give different keys. It throws for values that it cannot compare, such as
 * functions and instances of your own classes.
 */
export function keyOf(value: unknown): string {
  const key = describePrimitive(value) ?? describe(value, { path: [], room: MAX_KEY_LENGTH });
  checkLength(key.length);
  return key;
}

function describePrimitive(value: unknown): string | undefined {
  if (typeof value === 'string') {
    checkLength(value.length);
    // A `*` is escaped, so that the key is never taken for a pattern.
    return NEEDS_ESCAPE.test(value)
      ? JSON.stringify(value).replaceAll('*', '\\u002a')
      : `"${value}"`;
  }
  if (typeof value === 'bigint') return `${value}n`;
  if (isObject(value) || typeof value === 'function' || typeof value === 'symbol') return undefined;
  return `${value as number}`;
}

function describe(value: unknown, walk: Walk): string {
  const primitive = describePrimitive(value);
  if (primitive !== undefined) {
    spend(walk, primitive.length);
    return primitive;
  }
  const { path } = walk;
  // Treat a cycle as infinite nesting.
  checkNesting(path.includes(value) ? Infinity : path.length);
  const type = richTypeOf(value);
  if (BINARY.test(type)) checkLength((value as ArrayBuffer).byteLength);
  const contents = /^URL(SearchParams)?$/.test(type)
    ? [`${value as string}`]
    : contentsOf(type, value, MAX_KEY_LENGTH);
  // Count the items before describing them, so that an oversized value fails early.
  spend(walk, contents.length);
  path.push(value);
  let parts = contents.map((item) => describe(item, walk));
  path.pop();

  const hasPairs = isRecord(type) || type === 'Map' || type === 'ArrayWithFields';
  if (hasPairs)
    parts = parts.flatMap((part, index) => (index % 2 ? `${parts[index - 1]}:${part}` : []));
  if (hasPairs || type === 'Set') parts.sort();
  const text = parts.join();
  return isRecord(type) ? `{${text}}` : type === 'Array' ? `[${text}]` : `${type}(${text})`;
}

function spend(walk: Walk, characters: number): void {
  checkLength(MAX_KEY_LENGTH - (walk.room -= characters));
}

function checkLength(length: number): void {
  if (length > MAX_KEY_LENGTH) throw overLimit('key', MAX_KEY_LENGTH, 'characters');
}
