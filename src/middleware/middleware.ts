import type { Serializer } from '../encoding/serializer';
import type { SourceFn } from '../entries/entry';
import type { Loose } from '../loose';

/** What a middleware is being run for. */
export type Operation = 'get' | 'set' | 'refetch' | 'has' | 'delete' | 'evict' | 'save' | 'load';

/** What a middleware knows about the call. */
export interface MiddlewareContext {
  /** What the chain is being run for. */
  readonly operation: Operation;
  /** Empty for `save` and `load`. */
  readonly key: string;
  /** When the call started. */
  readonly timestamp: number;
  /** In milliseconds; `undefined` if the entry is missing or never expires. */
  readonly ttl: number | undefined;
  /** Whether the entry refreshes itself at its deadline. */
  readonly autoRefetch: boolean;
  /** The entry's tags; empty if it has none. */
  readonly tags: readonly string[];
  /** For a write, what is assigned here is kept with the entry, even after `next`. */
  metadata: Loose;
  /** Reads what memory stores for a key, without waiting or entering the chain. */
  readonly peek: (key: string) => Loose;
  /** Sends a failure that should not reach the caller to `ERROR`. */
  readonly report: (error: unknown, key?: string) => void;
}

/** Runs the rest of the chain and the operation. With no argument, it passes the value on as is. */
export type Next = (value?: Loose) => Promise<Loose>;

/** One link of the chain. Not calling `next` vetoes the operation. */
export type Middleware = (value: Loose, context: MiddlewareContext, next: Next) => unknown;

/** The options of `use`. */
export interface UseOptions {
  /** Replaces the middleware that has this id, in its place, so that set-up code can run twice. */
  id?: string;
}

// For the built-in middleware alone. Registered, so that they work between the ESM and CJS builds.
export const AROUND_SOURCE = /* @__PURE__ */ Symbol.for('runcache-ts@1/source');
export const WAS_LOADED = /* @__PURE__ */ Symbol.for('runcache-ts@1/loaded');
export const AROUND_READ = /* @__PURE__ */ Symbol.for('runcache-ts@1/read');
export const IS_STALE = /* @__PURE__ */ Symbol.for('runcache-ts@1/stale');
export const SERIALIZER = /* @__PURE__ */ Symbol.for('runcache-ts@1/serializer');

export type LoadingMethod = 'get' | 'getOrSet' | 'set' | 'refetch';

/** A read that may run a source. */
export interface ReadCall {
  /** Set before it resolves, unless it was a miss. */
  outcome?: 'hit' | 'stale';
}

/** A middleware that may also wrap what the chain does not see: a run of a source, and its read. */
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
