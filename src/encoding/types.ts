import { isObject } from '../errors';

export const BINARY = /^(Buffer|ArrayBuffer|DataView|(Big)?(Int|Uint|Float)\d+(Clamped)?Array)$/;

/** A constructor. `isBuffer` identifies Node's `Buffer`, and `isFake` the `Date` of fake timers. */
type Class = { name: string; prototype: unknown; isBuffer?: unknown; isFake?: unknown };

/**
 * A primitive's type, the name of a built-in class, or `Dictionary` for a record with no prototype.
 * Other objects give `class <name>`, so they cannot be mistaken for a built-in.
 */
export function typeOf(value: unknown): string {
  if (!isObject(value)) return typeof value;
  let prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype) return 'Object';
  if (prototype === Array.prototype) return 'Array';
  // Skip empty prototypes, which some parsers give to plain records.
  while (prototype && Reflect.ownKeys(prototype).length === 0)
    prototype = Object.getPrototypeOf(prototype) as object | null;
  if (!prototype) return 'Dictionary';

  const Class = prototype.constructor as Class | undefined;
  if (Class?.prototype === prototype) {
    if (prototype === Date.prototype || Class.isFake) return 'Date';
    // These checks work across realms, and a user's class with the same name fails them.
    const isBuiltIn =
      Class.name === 'Buffer'
        ? Class.isBuffer
        : Class.name.startsWith('URL')
          ? Object.hasOwn(prototype, Symbol.toStringTag)
          : /\{\s*\[native code]\s*}$/.test(Function.prototype.toString.call(Class));
    if (isBuiltIn) return Class.name;
  }
  const name = value.constructor?.name;
  return name && name !== 'Object' ? `class ${name}` : 'object with inherited members';
}

export function isRecord(type: string): boolean {
  return type === 'Object' || type === 'Dictionary';
}
