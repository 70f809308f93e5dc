// Encodes values that would not survive a JSON round trip. Anything but a string, a boolean, `null`
// or an ordinary number becomes `[type, ...contents]`, and a repeated object becomes
// `['Ref', its number]`. A library for this would take up a fifth of the bundle.
import { isObject, overLimit, RunCacheError } from '../errors';
import { globals, nodeBuffer } from '../platform/host';
import { fromBase64, toBase64 } from './bytes';
import { BINARY, isRecord, typeOf } from './types';

export const MAX_NESTING = 1000;

/** The type name for an array that has holes or extra properties. */
const ARRAY_WITH_FIELDS = 'ArrayWithFields';

/**
 * Whether a value survives a JSON round trip. One that refers to the same object twice does not.
 * Without `seen`, this only checks the nesting depth of the whole value.
 */
export function isJson(value: unknown, seen?: Set<unknown>, depth = 0): boolean {
  if (!isObject(value)) return isJsonPrimitive(value);
  checkNesting(depth);
  if (seen?.has(value)) return false;
  seen?.add(value);
  const type = typeOf(value);
  if (type !== 'Object' && type !== 'Array') return false;
  const items = Object.values(value);
  const changesShape =
    'toJSON' in value ||
    hasSymbolKeys(value) ||
    (Array.isArray(value) && (items.length !== value.length || value.includes(undefined)));
  if (changesShape && seen) return false;
  for (const item of items) {
    if (!isJson(item, seen, depth + 1) && seen) return false;
  }
  return true;
}

/** Like `typeOf`, but an array with holes or extra properties gets its own type. */
export function richTypeOf(value: unknown): string {
  const type = typeOf(value);
  if (type !== 'Array') return type;
  const { length } = value as unknown[];
  // `Object.keys` lists indexes first and in order, so checking the last name is enough.
  const names = Object.keys(value as object);
  const isList = names.length === length && (length === 0 || names.at(-1) === `${length - 1}`);
  return isList ? type : ARRAY_WITH_FIELDS;
}

export function toRich(value: unknown, ids = new Map<unknown, number>(), depth = 0): unknown {
  if (isJsonPrimitive(value)) return value;
  const type = richTypeOf(value);
  if (value === undefined) return [type];
  if (type === 'number' || type === 'bigint')
    return [type, value === 0 ? '-0' : `${value as number}`];
  if (ids.has(value)) return ['Ref', ids.get(value)];
  checkNesting(depth);
  ids.set(value, ids.size);
  return [type, ...contentsOf(type, value).map((item) => toRich(item, ids, depth + 1))];
}

export function fromRich(json: unknown, objects: unknown[] = [], depth = 0): unknown {
  if (!isObject(json)) return json;
  const [type, ...contents] = json as [string, ...string[]];
  const first = contents[0]!;
  if (type === 'undefined') return undefined;
  if (type === 'number') return Number(first);
  if (type === 'bigint') return BigInt(first);
  if (type === 'Ref' && objects[+first]) return objects[+first];
  checkNesting(depth);

  // Register the object before decoding its contents, which may refer back to it.
  const object = create(type, contents);
  objects.push(object);
  const items = contents.map((item) => fromRich(item, objects, depth + 1));
  items.forEach((value, index) => {
    const name = items[index - 1] as string;
    if (type === 'Array') (object as unknown[]).push(value);
    else if (type === 'Set') (object as Set<unknown>).add(value);
    else if (index % 2 === 0) return;
    else if (type === 'Map') (object as Map<unknown, unknown>).set(name, value);
    else if (type === ARRAY_WITH_FIELDS && index === 1)
      (object as unknown[]).length = value as number;
    else if (isRecord(type) || type === ARRAY_WITH_FIELDS) defineOwn(object, name, value);
  });
  return object;
}

/** Sets a property even if it is called `__proto__`. */
function defineOwn(object: object, name: string, value: unknown): void {
  Object.defineProperty(object, name, {
    value,
    writable: true,
    enumerable: true,
    configurable: true,
  });
}

/**
 * An object's contents as a flat list. Throws if its type has no encoding, or if it has properties
 * that the encoding would lose.
 */
export function contentsOf(type: string, value: unknown, longestChecked = 0): unknown[] {
  const object = value as object;
  const hasFields = isRecord(type) || type === ARRAY_WITH_FIELDS;
  const contents: unknown[] = hasFields ? Object.entries(object).flat() : itemsOf(type, value);
  // `Object.keys` lists every item of a typed array, so check only short ones for extra fields.
  const items = ArrayBuffer.isView(value) ? ((value as Uint8Array).length ?? 0) : 0;
  const isChecked = !hasFields && type !== 'Array' && items <= longestChecked;
  const hasOtherFields = isChecked && Object.keys(object).length > items;
  if (hasOtherFields || hasSymbolKeys(object))
    throw noEncoding(`${type} with ${hasOtherFields ? 'fields of its own' : 'a symbol key'}`);
  return type === ARRAY_WITH_FIELDS
    ? ['length', (value as unknown[]).length, ...contents]
    : contents;
}

function itemsOf(type: string, value: unknown): unknown[] {
  if (type === 'Array' || type === 'Set') return [...(value as unknown[])];
  if (type === 'Map') return [...(value as Map<unknown, unknown>)].flat();
  if (type === 'Date') return [String(+(value as Date))];
  if (type === 'RegExp') return [(value as RegExp).source, (value as RegExp).flags];
  if (!BINARY.test(type)) throw noEncoding(type);
  return [toBase64(ArrayBuffer.isView(value) ? value : new DataView(value as ArrayBuffer))];
}

function create(type: string, [first = '', second]: string[]): object {
  const Class = (globals as unknown as Record<string, new (input?: unknown) => object>)[type]!;
  if (/^(Object|Array|Map|Set)$/.test(type)) return new Class();
  if (type === ARRAY_WITH_FIELDS) return [];
  if (type === 'Dictionary') return Object.create(null) as object;
  if (type === 'Date') return new Date(+first);
  if (type === 'RegExp') return new RegExp(first, second);
  // Keep the type out of the message: in a damaged record it may be cached data.
  if (!BINARY.test(type)) throw new TypeError('Unknown type');
  const bytes = fromBase64(first);
  if (type === 'Buffer') return nodeBuffer()?.from(bytes.buffer) ?? bytes;
  return type === 'ArrayBuffer' ? bytes.buffer : new Class(bytes.buffer);
}

function isJsonPrimitive(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  return typeof value === 'string' || typeof value === 'boolean' || value === null;
}

export function checkNesting(depth: number): void {
  if (depth >= MAX_NESTING) throw overLimit('value', MAX_NESTING, 'levels of nesting');
}

function noEncoding(what: string): RunCacheError {
  return new RunCacheError('INVALID_ARGUMENT', `A value of type ${what} has no encoding`);
}

function hasSymbolKeys(object: object): boolean {
  return Object.getOwnPropertySymbols(object).some((symbol) =>
    ({}).propertyIsEnumerable.call(object, symbol),
  );
}
