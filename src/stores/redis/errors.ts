import { isObject } from '../../errors';

/** Where ioredis puts the errors that led to one. */
const NESTED = ['cause', 'lastNodeError', 'previousErrors', 'errors'];

/** ioredis attaches a failed command's arguments to its error: a value, or for `AUTH` a password. */
export function withoutArguments<T>(error: T): T {
  const errors = new Set<unknown>([error]);
  for (const one of errors) {
    if (!isObject(one)) continue;
    Reflect.deleteProperty(one, 'command');
    for (const name of NESTED)
      for (const inner of [Reflect.get(one, name) as unknown].flat()) errors.add(inner);
  }
  return error;
}
