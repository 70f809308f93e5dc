import type { Unsubscribe } from '../cache/cache';
import type { SourceFn } from '../entries/entry';
import type { AnyCache, LoadOptions } from './loading';
import { Observer, type State } from './observer';

/** A component, or a suspended render, that wants a key. */
export interface Client {
  readonly options: () => LoadOptions | undefined;
  readonly onChange: () => void;
  readonly isMounted?: boolean;
  /** The key's state, if the client knows it without a read. */
  readonly preview?: () => State | undefined;
}

interface Shared {
  readonly observer: Observer;
  readonly clients: Set<Client>;
}

const registries = new WeakMap<AnyCache, Map<string, Shared>>();

export function observerOf(cache: AnyCache, key: string): Observer | undefined {
  return registries.get(cache)?.get(key)?.observer;
}

/** Adds a client to the key's shared observer, which runs for as long as it has clients. */
export function observe(cache: AnyCache, key: string, client: Client): Unsubscribe {
  const registry = registries.get(cache) ?? new Map<string, Shared>();
  const shared = registry.get(key) ?? share(cache, key, client.preview?.());
  const { observer, clients } = shared;
  registries.set(cache, registry.set(key, shared));
  clients.add(client);
  if (clients.size === 1) observer.start();
  observer.greet(client.options());

  return () => {
    if (!clients.delete(client) || clients.size > 0) return;
    observer.stop();
    // Delete later, so the state survives a remount within one commit, as in StrictMode.
    void Promise.resolve().then(() => {
      if (clients.size === 0 && registry.get(key) === shared) registry.delete(key);
    });
  };
}

/**
 * Wraps the source, since an entry keeps it after the component has re-rendered or unmounted. The
 * wrapper calls `owner`'s latest source while `owner` observes the key, and otherwise that of the
 * first client that has one.
 */
export function withLatestSource(
  cache: AnyCache,
  key: string,
  options: LoadOptions | undefined,
  owner?: Client,
) {
  const first = options?.sourceFn;
  if (typeof first !== 'function') return options;
  const sourceFn: SourceFn = (context): unknown =>
    (optionsOf(cache, key, owner)?.sourceFn ?? first)(context);
  return { ...options, sourceFn };
}

function share(cache: AnyCache, key: string, firstState: State | undefined): Shared {
  const clients = new Set<Client>();
  const audience = {
    options: () => withLatestSource(cache, key, optionsOf(cache, key)),
    isMounted: () => [...clients].some((client) => client.isMounted),
    notify: () => [...clients].forEach((client) => client.onChange()),
  };
  return { observer: new Observer(cache, key, audience, firstState), clients };
}

function optionsOf(cache: AnyCache, key: string, owner?: Client): LoadOptions | undefined {
  const clients = registries.get(cache)?.get(key)?.clients;
  if (owner?.options()?.sourceFn && clients?.has(owner)) return owner.options();
  for (const client of clients ?? []) {
    const options = client.options();
    if (options?.sourceFn) return options;
  }
  return undefined;
}
