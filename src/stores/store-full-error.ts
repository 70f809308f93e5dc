import { StoreError } from '../errors';

/** The store is working, but has no room. To open the breaker would stop the removals that make some. */
export class StoreFullError extends StoreError {}
