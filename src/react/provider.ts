import {
  createContext,
  createElement,
  useMemo,
  type Context,
  type ReactElement,
  type ReactNode,
} from 'react';
import { parseMethods } from '../arguments';
import type { CacheView } from '../cache/cache';
import type { Loose } from '../loose';
import { RunCache } from '../run-cache';

/** The props of `CacheProvider`. */
export interface CacheProviderProps {
  /** A cache, a namespace or a typed view. Give the same object on every render. */
  cache: CacheView<Loose>;
  /** Values by key for the server's render and for hydration. Nothing is written to the cache. */
  serverValues?: Readonly<Record<string, unknown>>;
  /** The components whose hooks use this cache. */
  children?: ReactNode;
}

/**
 * One for every copy of this major version, or a hook from another copy would miss its provider
 * and put one request's data in `RunCache`. A context belongs to the copy of React that made it.
 */
function sharedContext(): Context<CacheProviderProps> {
  const registry = globalThis as Record<symbol, WeakMap<object, Context<CacheProviderProps>>>;
  const contexts = (registry[Symbol.for('runcache-ts@1/react')] ??= new WeakMap());
  if (!contexts.has(createContext))
    contexts.set(createContext, createContext<CacheProviderProps>({ cache: RunCache }));
  return contexts.get(createContext)!;
}

export const CacheContext = /* @__PURE__ */ sharedContext();

/** Gives the hooks inside it a cache other than `RunCache`. A server needs one for each request. */
export function CacheProvider({ cache, serverValues, children }: CacheProviderProps): ReactElement {
  parseMethods<CacheView>('cache', cache, 'subscribe', 'getOrSet');
  const value = useMemo(() => ({ cache, serverValues }), [cache, serverValues]);
  return createElement(CacheContext.Provider, { value }, children);
}

let hasWarned = false;

/** Call when a render is about to load. */
export function warnIfShared(context: CacheProviderProps): void {
  // Only a provider's value has all the props.
  if (hasWarned || typeof window !== 'undefined' || 'serverValues' in context) return;
  hasWarned = true;
  const { logger = console } = RunCache.getConfig();
  logger.warn?.(
    '[runcache] A hook is loading into RunCache on a server, where all users share it: give each request a <CacheProvider cache={createCache()}>',
  );
}
