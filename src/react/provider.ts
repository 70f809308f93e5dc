import { createContext, createElement, useMemo, type ReactElement, type ReactNode } from 'react';
import { parseMethods } from '../arguments';
import type { CacheView } from '../cache/cache';
import type { Loose } from '../entries/entry';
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

export const CacheContext = /* @__PURE__ */ createContext<CacheProviderProps>({ cache: RunCache });

/** Gives the hooks inside it a cache other than `RunCache`. A server needs one for each request. */
export function CacheProvider({ cache, serverValues, children }: CacheProviderProps): ReactElement {
  parseMethods<CacheView>('cache', cache, 'subscribe', 'getOrSet');
  const value = useMemo(() => ({ cache, serverValues }), [cache, serverValues]);
  return createElement(CacheContext.Provider, { value }, children);
}
