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
