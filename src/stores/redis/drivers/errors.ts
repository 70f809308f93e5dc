import { isObject } from '../../../errors';
import { StoreRefusal } from '../../failures';

/** The properties in which the drivers nest underlying errors. */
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

/** Whether the client itself gave up waiting, as it does under the user's own command timeout. */
export function isClientTimeout(error: Error): boolean {
  return (
    error instanceof Unsent ||
    error.message === 'Command timed out' ||
    error.constructor.name === 'TimeoutError'
  );
}

/**
 * Strips the command arguments that ioredis attaches to errors. They may hold a cached value or,
 * for `AUTH`, a password.
 */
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

/** Converts an error in which Redis refused the command into a `StoreRefusal`. */
export function asFailure(error: Error): Error {
  const cause = withoutArguments(error);
  return REFUSAL.test(cause.message) ? new StoreRefusal(cause.message, { cause }) : cause;
}
