import { isObject } from '../../../errors';
import { StoreRefusal } from '../../store-refusal';

/** Where the drivers put the errors that led to one. */
const NESTED = ['cause', 'lastNodeError', 'previousErrors', 'errors'];
const REFUSAL = /\b(OOM|NOREPLICAS|READONLY|MISCONF|NOPERM|WRONGTYPE|CROSSSLOT)\b/;

/** The call never reached the socket. */
export class Unsent extends Error {
  override readonly name = 'Unsent';
}

/** The call was sent, and may have run. */
export class CutOff extends Error {
  constructor() {
    super('the connection to Redis closed before it answered');
  }
}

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

/** Tells an answer of no from a failure. */
export function asFailure(error: Error): Error {
  const cause = withoutArguments(error);
  return REFUSAL.test(cause.message) ? new StoreRefusal(cause.message, { cause }) : cause;
}
