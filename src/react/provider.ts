import {
  createContext,
  createElement,
  useEffect,
  useMemo,
  type Context,
  type ReactElement,
  type ReactNode,
} from 'react';
import type { CacheView } from '../cache/cache';
import { Hydration } from '../hydration/hydration';
import type { DehydratedState } from '../hydration/state';
import { sharedByCopies } from '../platform/host';
import { isServer } from '../platform/page';
import { RunCache } from '../run-cache';
import { parseMethods } from '../util/arguments';
import type { Loose } from '../util/loose';

/** The props of `CacheProvider`. */
export interface CacheProviderProps {
  /** A cache, a namespace or a typed view. Pass the same object on every render. */
  cache: CacheView<Loose>;
  /**
   * The result of `dehydrate` on the server. The hooks render from it, and its entries are written
   * to the cache unless the cache has newer values.
   */
  state?: DehydratedState | undefined;
  /**
   * Values by key, used only for server rendering and hydration. They are not written to the cache.
   */
  serverValues?: Readonly<Record<string, unknown>> | undefined;
  /** The components whose hooks use this cache. */
  children?: ReactNode | undefined;
}

interface Provided extends Pick<CacheProviderProps, 'cache' | 'serverValues'> {
  hydration?: Hydration;
  /** Set on the default context, which is used when there is no provider. */
  isDefault?: boolean;
}

/**
 * All copies of this major version share one context. Otherwise a hook from another copy would miss
 * its provider and put a request's data in `RunCache`. Each copy of React needs its own.
 */
function sharedContext(): Context<Provided> {
  const create = () => new WeakMap<object, Context<Provided>>();
  const contexts = sharedByCopies('runcache-ts@1/react', create);
  const context =
    contexts.get(createContext) ?? createContext<Provided>({ cache: RunCache, isDefault: true });
  contexts.set(createContext, context);
  return context;
}

export const CacheContext = /* @__PURE__ */ sharedContext();

/**
 * Makes the hooks inside it use `cache` instead of the global `RunCache`. On a server, give each
 * request its own cache.
 */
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

/** Call when a render is about to load. Warns once if a server would load into `RunCache`. */
export function warnIfShared({ isDefault }: Provided): void {
  if (hasWarned || !isDefault || !isServer()) return;
  hasWarned = true;
  const { logger = console } = RunCache.getConfig();
  logger.warn?.(
    '[runcache] A hook is loading into RunCache on a server, where all users share it: give each request a <CacheProvider cache={createCache()}>',
  );
}
