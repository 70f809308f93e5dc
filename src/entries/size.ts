import { invalid, invalidData, isObject } from '../errors';

/** The bytes that the table and its indexes use per entry. */
const ENTRY_OVERHEAD = 120;

/** Estimates an entry's bytes in V8. It does not recurse, so cycles and deep nesting are safe. */
export function estimateSize(value: unknown, key: string): number {
  const objects = new Set<object>();
  let bytes = ENTRY_OVERHEAD;
  const count = (item: unknown) => {
    bytes += 8;
    if (isObject(item)) objects.add(item);
    else if (typeof item === 'string')
      bytes += 16 + item.length * (/[\u0100-\uffff]/.test(item) ? 2 : 1);
  };
  count(key);
  count(value);
  for (const object of objects) {
    const { byteLength, [Symbol.toStringTag]: type } = object as Record<PropertyKey, unknown>;
    bytes += 32;
    if (typeof byteLength === 'number' && !Object.hasOwn(object, 'byteLength')) bytes += byteLength;
    else if (Array.isArray(object) || type === 'Set') (object as unknown[]).forEach(count);
    else
      for (const pair of type === 'Map'
        ? (object as Map<unknown, unknown>)
        : Object.entries(object))
        pair.forEach(count);
  }
  return bytes;
}

export function measure(
  sizeOf: typeof estimateSize | undefined,
  key: string,
  value: unknown,
): number {
  const bytes = sizeOf && value !== undefined ? sizeOf(value, key) : 0;
  if (Number.isFinite(bytes) && bytes >= 0) return Math.ceil(bytes);
  throw invalidData('sizeOf()', 'a number, 0 or more', bytes);
}

/** Reads bytes, or text such as `'100MB'` (1,000s) or `'1.5 GiB'` (1,024s). */
export function parseSize(name: string, input: unknown, above = 0): number {
  let bytes = input;
  if (typeof input === 'string') {
    const [, amount, unit = '', binary] =
      /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(i)?)?b?$/.exec(input.trim().toLowerCase()) ?? [];
    bytes = Math.round(Number(amount) * (binary ? 1024 : 1000) ** ' kmgt'.indexOf(unit));
  }
  if (typeof bytes === 'number' && bytes > above) return bytes;
  throw invalid(name, "a positive size such as 4096 or '100MB'", input);
}
