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
    else if (typeof item === 'bigint') bytes += 16 + Math.ceil(item.toString(16).length / 2);
  };
  count(key);
  count(value);
  for (const object of objects) {
    bytes += 32;
    if (Array.isArray(object)) {
      object.forEach(count);
      // A `RegExp`'s match holds the whole text that it searched.
      if ('input' in object) count(object.input);
      continue;
    }
    const name = classOf(object);
    const binary = binarySize(object, name);
    if (binary !== undefined) bytes += binary;
    else if (name !== 'String') for (const pair of Object.entries(object)) pair.forEach(count);
    if (name !== 'Object') hiddenIn(object, name).forEach(count);
  }
  return bytes;
}

/** The built-in classes whose size is not their `byteLength`. */
const SIZE_MEMBERS = new Map([
  ['Blob', 'size'],
  ['File', 'size'],
  ['KeyObject', 'symmetricKeySize'],
]);

/** The members of built-in classes that `Object.entries` does not list. */
const HIDDEN_MEMBERS = new Map([
  ['AbortController', ['signal']],
  ['AbortSignal', ['reason']],
  ['CustomEvent', ['detail']],
  ['DOMException', ['message', 'stack']],
  ['Error', ['message', 'stack', 'cause', 'errors']],
  // Node 20's `MessageEvent` calls itself an `Event`.
  ['Event', ['data']],
  ['File', ['name']],
  ['ImageData', ['data']],
  ['MessageEvent', ['data']],
  ['RegExp', ['source']],
  ['Request', ['url', 'headers']],
  ['Response', ['url', 'headers']],
  ['URL', ['href']],
  ['WebAssembly.Memory', ['buffer']],
]);

function binarySize(object: object, name: string): number | undefined {
  const member = SIZE_MEMBERS.get(name) ?? 'byteLength';
  const size: unknown = Reflect.get(object, member);
  return typeof size === 'number' && !Object.hasOwn(object, member) ? size : undefined;
}

/** What a built-in class holds out of sight of `Object.entries`. */
function hiddenIn(object: object, name: string): unknown[] {
  switch (name) {
    case 'Map':
    case 'Headers':
    case 'FormData':
    case 'URLSearchParams':
      return itemsOf(object).flat();
    case 'Set':
      return itemsOf(object);
    case 'String':
    case 'BigInt':
      return [object.valueOf()];
    default:
      return HIDDEN_MEMBERS.get(name)?.map((member): unknown => Reflect.get(object, member)) ?? [];
  }
}

/** An application's class may have a built-in's name, but not its methods. */
function itemsOf(object: object): unknown[] {
  return Symbol.iterator in object ? [...(object as Iterable<unknown>)] : [];
}

/** The name of the built-in class that an object belongs to, in any realm, or else `Object`. */
function classOf(object: object): string {
  if (Object.getPrototypeOf(object) === Object.prototype) return 'Object';
  // A subclass may have renamed itself.
  if (object instanceof Map) return 'Map';
  if (object instanceof Set) return 'Set';
  if (object instanceof Error) return 'Error';
  return Object.prototype.toString.call(object).slice('[object '.length, -1);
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
  if (typeof input === 'string' && /^\s*infinity\s*$/i.test(input)) bytes = Infinity;
  else if (typeof input === 'string') {
    const [, amount, unit = '', binary] =
      /^(\d+(?:\.\d+)?(?:e\+?\d+)?)\s*(?:([kmgt])(i)?)?b?$/.exec(input.trim().toLowerCase()) ?? [];
    bytes = Math.round(Number(amount) * (binary ? 1024 : 1000) ** ' kmgt'.indexOf(unit));
  }
  if (typeof bytes === 'number' && bytes > above) return bytes;
  throw invalid(name, "a positive size such as 4096 or '100MB'", input);
}
