// A wrapped function may run long after its call, in a refresh or once a store has answered. Its
// caller may have changed the arguments by then, as a pager does that reuses its query object.
import { isRecord, typeOf } from '../encoding/types';
import type { SourceFn } from '../entries/entry';
import { isObject, RunCacheError } from '../errors';
import { LoadContext } from './reads';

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

/** How a wrapped function's arguments give its key. */
export interface Keying<A> {
  readonly keyFor: (args: A) => string;
  /** The key is made of all their contents, so a copy is as good as the arguments themselves. */
  readonly isByContents: boolean;
}

/**
 * The source for one call of a wrapped function. It passes the caller's own arguments for as long
 * as they give the key, and otherwise a copy of what they were at the call.
 */
export function sourceOfCall<A extends unknown[]>(
  key: string,
  args: A,
  { keyFor, isByContents }: Keying<A>,
  call: (args: A) => unknown,
): SourceFn {
  if (!args.some(isReference)) return () => call(args);
  const original = copyOf(args);
  const keyOrNone = (args: A) => {
    try {
      return keyFor(args);
    } catch {
      return undefined;
    }
  };
  const isOriginalUsable = () => original.isComplete || keyOrNone(original.args) === key;
  // A new copy each time, since the function may change it.
  const callWithOriginal = () => call(copyOf(original.args).args);

  // A key function may read a clock, so a new key alone does not prove a change.
  const isUnchanged = (before: string | undefined) => {
    const now = keyOrNone(args);
    return now === before || (original.isComplete && now === keyOrNone(original.args));
  };

  return async (context) => {
    // Nobody may be waiting for a refresh, so the arguments could change and change back unseen.
    const isRefresh = context.staleValue !== undefined;
    if (isRefresh && isByContents && original.isComplete) return callWithOriginal();
    if (!isUnchanged(key)) {
      if (isOriginalUsable()) return callWithOriginal();
      const message = `The arguments for '${key}' have changed since the call, so they cannot load it`;
      throw new RunCacheError('INVALID_ARGUMENT', message, { key });
    }
    const result = call(args);
    // Any change so far was the function's own. A later one may have reached it while it waited.
    const keyAtReturn = keyOrNone(args);
    if (!isObject(result) || !('then' in result)) return result;
    const value: unknown = await result;
    if (isUnchanged(keyAtReturn)) return value;
    if (isOriginalUsable()) return callWithOriginal();
    LoadContext.discardValue(context);
    return value;
  };
}

function isReference(value: unknown): value is object {
  return isObject(value) || typeof value === 'function';
}

function copyOf<A>(args: A): Copy<A> {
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
