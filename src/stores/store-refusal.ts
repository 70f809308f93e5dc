import { StoreError } from '../errors';

/** The store answered, and said no: it is full, say, or read-only. This does not open the breaker. */
export class StoreRefusal extends StoreError {}
