import type { Serializer } from '../encoding/serializer';
import type { SourceFn } from '../entries/entry';
import type { Loose } from '../util/loose';

/** The cache operations that middleware wraps. */
export type Operation = 'get' | 'set' | 'refetch' | 'has' | 'delete' | 'evict' | 'save' | 'load';

/** What a middleware knows about the call. */
export interface MiddlewareContext {
  /** The operation that is running. */
  readonly operation: Operation;
  /** The entry's key; empty for `save` and `load`. */
  readonly key: string;
  /** When the call started, in milliseconds since 1970. */
  readonly timestamp: number;
  /** The entry's TTL in milliseconds; `undefined` if it is missing or never expires. */
  readonly ttl: number | undefined;
  /** Whether the entry refreshes itself when it expires. */
  readonly autoRefetch: boolean;
  /** The entry's tags; empty if it has none. */
  readonly tags: readonly string[];
  /** The entry's metadata. During a write, what you assign is stored, even after `next`. */
  metadata: Loose;
  /** Synchronously reads a key's value as stored in memory, without running middleware. */
  readonly peek: (key: string) => Loose;
  /** Sends an error to the `ERROR` event without failing the call. */
  readonly report: (error: unknown, key?: string) => void;
}

/** Runs the rest of the chain and the operation. With no argument, it passes the value on as is. */
export type Next = (value?: Loose) => Promise<Loose>;

/** A function that wraps cache operations. It vetoes one by not calling `next`. */
export type Middleware = (value: Loose, context: MiddlewareContext, next: Next) => unknown;

/** The options of `use`. */
export interface UseOptions {
  /** A name. A middleware with the same `id` is replaced in place, so set-up code can run twice. */
  id?: string | undefined;
}

// Only for the built-in middleware. Registered symbols work across the ESM and CJS builds.
export const AROUND_SOURCE = /* @__PURE__ */ Symbol.for('runcache-ts@1/source');
export const WAS_LOADED = /* @__PURE__ */ Symbol.for('runcache-ts@1/loaded');
export const AROUND_READ = /* @__PURE__ */ Symbol.for('runcache-ts@1/read');
export const IS_STALE = /* @__PURE__ */ Symbol.for('runcache-ts@1/stale');
export const SERIALIZER = /* @__PURE__ */ Symbol.for('runcache-ts@1/serializer');

export type LoadingMethod = 'get' | 'getOrSet' | 'set' | 'refetch';

/** A read that may run a source. */
export interface ReadCall {
  /** Set before the read resolves. It stays `undefined` for a miss. */
  outcome?: 'hit' | 'stale';
}

/** A middleware with optional hooks around a source call and the whole read that causes it. */
export type SourceAware = Middleware & {
  [AROUND_SOURCE]?: (source: SourceFn, key: string) => SourceFn;
  [AROUND_READ]?: (
    read: () => Promise<unknown>,
    method: LoadingMethod,
    key: string,
    call?: ReadCall,
  ) => Promise<unknown>;
};

/** The context as the built-in middleware sees it. */
export type LinkContext = MiddlewareContext & {
  /** Marks a `get` that had to wait for its value to be loaded. */
  [WAS_LOADED]?: boolean;
  [IS_STALE]?: boolean;
  [SERIALIZER]?: Serializer;
};
