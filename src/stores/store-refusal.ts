import { StoreError } from '../errors';

/** The store answered, and said no: it is full, say, or read-only. This does not open the breaker. */
export class StoreRefusal extends StoreError {
  /** It may be this very request that the store will never take. */
  readonly mayLast: boolean;

  constructor(problem: string, options?: { cause?: unknown; mayLast?: boolean }) {
    super(problem, options);
    this.mayLast = !!options?.mayLast;
  }
}
