import { StoreError } from '../errors';

/**
 * The store answered but rejected the request, for example because it is full or read-only. This
 * does not open the circuit breaker.
 */
export class StoreRefusal extends StoreError {
  /** The request itself may be the problem, so retrying it may never succeed. */
  readonly mayLast: boolean;

  constructor(problem: string, options?: { cause?: unknown; mayLast?: boolean }) {
    super(problem, options);
    this.mayLast = !!options?.mayLast;
  }
}

export class TimedOut extends Error {
  constructor(timeout: number) {
    super(`it did not answer within ${timeout} ms`);
  }
}

/** The error for a call that was not sent because the circuit breaker is open. */
export class BreakerOpen extends StoreError {
  constructor(key?: string) {
    super('it has not answered since its last failures', { key });
  }
}

export function closedError(key?: string): StoreError {
  return new StoreError('the cache has let go of it', { key });
}
