// JSON for values that JSON would change. Anything but a string, a boolean, `null` or an ordinary
// number becomes `[type, ...contents]`, and an object met again becomes `['Ref', its number]`.
// This is written here because the libraries for it would take a fifth of the bundle.
import { isObject, overLimit, RunCacheError } from '../errors';
import { fromBase64, nodeBuffer, toBase64 } from './base64';

export const MAX_NESTING = 1000;

const BINARY = /^(Buffer|ArrayBuffer|DataView|(Big)?(Int|Uint|Float)\d+(Clamped)?Array)$/;

/** The name of a value's class, which unlike `instanceof` holds between realms. */
export function typeOf(value: unknown): string {
  if (!isObject(value)) return typeof value;
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype) return 'Object';
  const name = prototype ? prototype.constructor?.name : 'Dictionary';
  // Fake timers put a class of their own in place of `Date`.
  return name === 'ClockDate' ? 'Date' : name;
}

/**
 * Whether JSON gives the value back as it is, which it does not for an object that is met twice.
 * Without `seen`, it only checks the nesting of an object, all through.
 */
export function isJson(value: unknown, seen?: Set<unknown>, depth = 0): boolean {
  if (!isObject(value)) return isJsonPrimitive(value);
  checkNesting(depth);
  if (seen?.has(value)) return false;
  seen?.add(value);
  const type = typeOf(value);
  if (type !== 'Object' && type !== 'Array') return false;
  for (const item of type === 'Array' ? (value as unknown[]) : Object.values(value)) {
    if (!isJson(item, seen, depth + 1) && seen) return false;
  }
  return true;
}

export function toRich(value: unknown, ids = new Map<unknown, number>(), depth = 0): unknown {
  if (isJsonPrimitive(value)) return value;
  const type = typeOf(value);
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

  // Known before its contents are read, since they may lead back to it.
  const object = create(type, contents);
  objects.push(object);
  const items = contents.map((item) => fromRich(item, objects, depth + 1));
  items.forEach((value, index) => {
    const name = items[index - 1] as string;
    if (type === 'Array') (object as unknown[]).push(value);
    else if (type === 'Set') (object as Set<unknown>).add(value);
    else if (index % 2 === 0) return;
    else if (type === 'Map') (object as Map<unknown, unknown>).set(name, value);
    else if (type !== 'RegExp') defineOwn(object, name, value);
  });
  return object;
}

/** Sets a property even if it is called `__proto__`. */
export function defineOwn(object: object, name: string, value: unknown): void {
  Object.defineProperty(object, name, {
    value,
    writable: true,
    enumerable: true,
    configurable: true,
  });
}

export function contentsOf(type: string, value: unknown): unknown[] {
  if (type === 'Array' || type === 'Set') return [...(value as unknown[])];
  if (type === 'Map') return [...(value as Map<unknown, unknown>)].flat();
  if (type === 'Object' || type === 'Dictionary') return Object.entries(value as object).flat();
  if (type === 'Date') return [String(+(value as Date))];
  if (type === 'RegExp') return [(value as RegExp).source, (value as RegExp).flags];
  if (!BINARY.test(type)) throw unsupported(type);
  return [toBase64(ArrayBuffer.isView(value) ? value : new DataView(value as ArrayBuffer))];
}

function create(type: string, [first = '', second]: string[]): object {
  const Class = (globalThis as unknown as Record<string, new (input?: unknown) => object>)[type]!;
  if (/^(Object|Array|Map|Set)$/.test(type)) return new Class();
  if (type === 'Dictionary') return Object.create(null) as object;
  if (type === 'Date') return new Date(+first);
  if (type === 'RegExp') return new RegExp(first, second);
  if (!BINARY.test(type)) throw unsupported(type);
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

function unsupported(type: string): RunCacheError {
  return new RunCacheError('INVALID_ARGUMENT', `A value of type ${type} has no encoding`);
}
