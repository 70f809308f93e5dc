import { isRecord, typeOf } from '../encoding/types';
import { isObject } from '../errors';

/** The most objects that are copied from one call's arguments. */
const MAX_COPIES = 1000;
/** A larger buffer is not copied, since the entry would keep both. */
const MAX_COPIED_BYTES = 65_536;

/** Arguments as they were at one moment. */
interface Copy<A> {
  readonly args: A;
  /** Whether it shares no object with the caller. Only plain data can be copied. */
  readonly isComplete: boolean;
}

export function isReference(value: unknown): value is object {
  return isObject(value) || typeof value === 'function';
}

/** Unlike `structuredClone`, it shares what it cannot copy, rather than throw or lose its class. */
export function copyOf<A>(args: A): Copy<A> {
  const copies = new Map<object, unknown>();
  let isComplete = true;

  function copy(value: unknown): unknown {
    if (!isReference(value)) return value;
    if (copies.has(value)) return copies.get(value);
    const empty = copies.size < MAX_COPIES ? startCopy(value) : undefined;
    isComplete &&= !!empty;
    copies.set(value, empty ?? value);
    if (empty) fill(empty, value, copy);
    return empty ?? value;
  }

  return { args: copy(args) as A, isComplete };
}

/** An object of the same kind, still without the objects that it holds. */
function startCopy(value: object): object | undefined {
  if (typeof value === 'function') return undefined;
  const type = typeOf(value);
  if (isRecord(type)) return Object.create(Object.getPrototypeOf(value) as object | null) as object;
  if (type === 'Array') return new Array<unknown>((value as unknown[]).length);
  // `Buffer`'s own `slice` would share the bytes.
  if (value instanceof Uint8Array && value.length <= MAX_COPIED_BYTES)
    return Uint8Array.prototype.slice.call(value);
  if (type === 'Map') return new Map();
  if (type === 'Set') return new Set();
  if (type === 'Date') return new Date(+value);
  if (type === 'URL') return new URL(value as URL);
  return type === 'URLSearchParams' ? new URLSearchParams(value as URLSearchParams) : undefined;
}

function fill(target: object, from: object, copy: (value: unknown) => unknown): void {
  if (target instanceof Map)
    (from as typeof target).forEach((value, key) => target.set(copy(key), copy(value)));
  else if (target instanceof Set) (from as typeof target).forEach((item) => target.add(copy(item)));
  else if (Array.isArray(target))
    for (const [name, item] of Object.entries(from)) Reflect.set(target, name, copy(item));
  else if (isRecord(typeOf(from))) {
    // By descriptor, so that no getter runs.
    for (const name of Reflect.ownKeys(from)) {
      const property = Reflect.getOwnPropertyDescriptor(from, name) ?? {};
      if ('value' in property) property.value = copy(property.value);
      // A getter is a function, and so leaves the copy incomplete.
      else copy(Reflect.get(property, 'get'));
      Reflect.defineProperty(target, name, property);
    }
  }
}
