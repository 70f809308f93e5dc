import {
  createContext,
  createElement,
  useEffect,
  useMemo,
  type Context,
  type ReactElement,
  type ReactNode,
} from 'react';
import { parseMethods } from '../arguments';
import type { CacheView } from '../cache/cache';
import { Hydration } from '../hydration/hydration';
import type { DehydratedState } from '../hydration/state';
import type { Loose } from '../loose';
import { RunCache } from '../run-cache';

/** The props of `CacheProvider`. */
export interface CacheProviderProps {
  /** A cache, a namespace or a typed view. Give the same object on every render. */
  cache: CacheView<Loose>;
  /** What `dehydrate` gave. The hooks show it, and it is written to the cache unless that has newer. */
  state?: DehydratedState;
  /** Values by key for the server's render and for hydration. Nothing is written to the cache. */
  serverValues?: Readonly<Record<string, unknown>>;
  /** The components whose hooks use this cache. */
  children?: ReactNode;
}

interface Provided extends Pick<CacheProviderProps, 'cache' | 'serverValues'> {
  hydration?: Hydration;
  /** There is no provider. */
  isDefault?: boolean;
}

/**
 * One for every copy of this major version, or a hook from another copy would miss its provider
 * and put one request's data in `RunCache`. A context belongs to the copy of React that made it.
 */
function sharedContext(): Context<Provided> {
  const registry = globalThis as Record<symbol, WeakMap<object, Context<Provided>>>;
  const contexts = (registry[Symbol.for('runcache-ts@1/react')] ??= new WeakMap());
  if (!contexts.has(createContext))
    contexts.set(createContext, createContext<Provided>({ cache: RunCache, isDefault: true }));
  return contexts.get(createContext)!;
}

export const CacheContext = /* @__PURE__ */ sharedContext();

/** Gives the hooks inside it a cache other than `RunCache`. A server needs one for each request. */
export function CacheProvider(props: CacheProviderProps): ReactElement {
  const { cache, state, serverValues, children } = props;
  parseMethods<CacheView>('cache', cache, 'subscribe', 'getOrSet');
  const hydration = useMemo(
    () => (state === undefined ? undefined : new Hydration(state, cache)),
    [state, cache],
  );
  const value = useMemo(
    () => ({ cache, serverValues, hydration }),
    [cache, serverValues, hydration],
  );
  const writer = hydration && createElement(StateWriter, { hydration });
  return createElement(CacheContext.Provider, { value }, writer, children);
}

/** Placed before the children, since the provider's own effect would run after theirs. */
function StateWriter({ hydration }: { hydration: Hydration }): null {
  useEffect(() => hydration.write(), [hydration]);
  return null;
}

let hasWarned = false;

/** Call when a render is about to load. */
export function warnIfShared({ isDefault }: Provided): void {
  if (hasWarned || !isDefault || typeof window !== 'undefined') return;
  hasWarned = true;
  const { logger = console } = RunCache.getConfig();
  logger.warn?.(
    '[runcache] A hook is loading into RunCache on a server, where all users share it: give each request a <CacheProvider cache={createCache()}>',
  );
}
