import { isObject } from '../errors';

export const BINARY = /^(Buffer|ArrayBuffer|DataView|(Big)?(Int|Uint|Float)\d+(Clamped)?Array)$/;

/** A constructor, with the marks of Node's `Buffer` and of the `Date` of fake timers. */
type Class = { name: string; prototype: unknown; isBuffer?: unknown; isFake?: unknown };

/**
 * A primitive's type, the name of a built-in class, or `Dictionary` for a record with no prototype.
 * For any other object it is `class` and a name, which cannot pass for one of those.
 */
export function typeOf(value: unknown): string {
  if (!isObject(value)) return typeof value;
  let prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype) return 'Object';
  if (prototype === Array.prototype) return 'Array';
  // Parsers give their records an empty prototype, which adds nothing to them.
  while (prototype && Reflect.ownKeys(prototype).length === 0)
    prototype = Object.getPrototypeOf(prototype) as object | null;
  if (!prototype) return 'Dictionary';

  const Class = prototype.constructor as Class | undefined;
  if (Class?.prototype === prototype) {
    if (prototype === Date.prototype || Class.isFake) return 'Date';
    // By marks that hold in every realm, and that a name alone does not give.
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
