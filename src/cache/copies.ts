// A caller may reuse its options and lists as soon as a call returns. A call that reads them later
// than that, as when it is held for a snapshot, works on copies. Invalid input is passed on as it
// is, for the call to refuse.
import { isObject } from '../errors';

/** Which of a method's arguments its caller may reuse, by position. */
export interface Reusable {
  readonly options?: number;
  readonly items?: number;
  readonly tags?: number;
}

export function copyArguments<A extends unknown[]>(args: A, reusable: Reusable): A {
  return args.map((arg, index) => {
    if (index === reusable.options) return copyOptions(arg);
    if (index === reusable.items) return copyItems(arg);
    return index === reusable.tags ? copyArray(arg) : arg;
  }) as A;
}

/** Values and metadata are not copied: the cache holds those by reference. */
export function copyOptions<T>(options: T): T {
  if (!isObject(options) || Array.isArray(options)) return options;
  const copy = (
    Object.getPrototypeOf(options) === Object.prototype
      ? { ...options }
      : Object.assign(Object.create(inheritedBy(options)), options)
  ) as Record<string, unknown>;
  if (copy.keys) copy.keys = copyItems(copy.keys);
  if (copy.tags) copy.tags = copyArray(copy.tags);
  if (copy.dependencies) copy.dependencies = copyArray(copy.dependencies);
  return copy as T;
}

/** Copies each item as it comes, since a generator may yield one object again and again. */
export function copyItems<T>(items: T): T {
  const isIterable = isObject(items) && Symbol.iterator in items;
  return isIterable ? (Array.from(items as Iterable<unknown>, copyOptions) as T) : items;
}

function copyArray(list: unknown): unknown {
  return Array.isArray(list) ? list.slice() : list;
}

/** An instance of a class may have its options as getters, which `strict` does not count. */
function inheritedBy(object: object): object {
  const members: Record<string, unknown> = {};
  let owner = Object.getPrototypeOf(object) as object | null;
  for (; owner && Object.getPrototypeOf(owner); owner = Object.getPrototypeOf(owner) as object)
    for (const name of Object.getOwnPropertyNames(owner)) members[name] = Reflect.get(object, name);
  return members;
}
