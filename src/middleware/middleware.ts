import type { Loose } from '../entries/entry';

/** What a middleware is being run for. */
export type Operation = 'get' | 'set' | 'refetch' | 'has' | 'delete' | 'evict' | 'save' | 'load';

/** What a middleware knows about the call. */
export interface MiddlewareContext {
  readonly operation: Operation;
  /** Empty for `save` and `load`. */
  readonly key: string;
  /** When the call started. */
  readonly timestamp: number;
  /** In milliseconds; `undefined` if the entry is missing or never expires. */
  readonly ttl: number | undefined;
  readonly autoRefetch: boolean;
  readonly tags: readonly string[];
  /** For a write, what is assigned here is kept with the entry, even after `next`. */
  metadata: Loose;
  /** Reads what memory stores for a key, without waiting or entering the chain. */
  readonly peek: (key: string) => Loose;
}

/** Runs the rest of the chain and the operation. With no argument, it passes the value on as is. */
export type Next = (value?: Loose) => Promise<Loose>;

/** One link of the chain. Not calling `next` vetoes the operation. */
export type Middleware = (value: Loose, context: MiddlewareContext, next: Next) => unknown;
