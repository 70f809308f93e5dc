import { isObject } from '../errors';
import { parseText } from '../patterns/selector';
import { checkNesting, contentsOf, typeOf } from './rich-values';

/**
 * A key for a value: the same for equal contents in any property order, and otherwise different.
 * It refuses what it cannot tell apart, such as functions and instances of your own classes.
 */
export function keyOf(value: unknown): string {
  return describe(value, 0);
}

function describe(value: unknown, depth: number): string {
  const type = typeOf(value);
  // Escaped, so that the key is never taken for a pattern.
  if (type === 'string') return JSON.stringify(value).replaceAll('*', '\\u002a');
  if (type === 'bigint') return `${value as bigint}n`;
  if (!isObject(value) && type !== 'function' && type !== 'symbol') return String(value);
  checkNesting(depth);
  let parts = contentsOf(type, value).map((item) => describe(item, depth + 1));
  const isRecord = type === 'Object' || type === 'Dictionary';
  // `contentsOf` passes over enumerable symbol keys, which must be refused like any symbol.
  if (isRecord) Object.getOwnPropertySymbols({ ...(value as object) }).forEach(keyOf);
  if (isRecord || type === 'Map')
    parts = parts.flatMap((part, index) => (index % 2 ? `${parts[index - 1]}:${part}` : []));
  if (isRecord || type === 'Map' || type === 'Set') parts.sort();
  const text = parts.join();
  return parseText(
    'key',
    isRecord ? `{${text}}` : type === 'Array' ? `[${text}]` : `${type}(${text})`,
  );
}
