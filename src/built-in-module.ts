import type { Awaitable } from './awaitable';

/**
 * One of Node's modules, or `undefined` on a host that has none. It is reached at run time, so that
 * a browser bundle never sees an import of it.
 */
export function builtInModule<T>(name: string): Awaitable<T> | undefined {
  const { process } = globalThis as Partial<typeof globalThis>;
  if (!process?.versions?.node) return undefined;
  // `getBuiltinModule` came in Node 20.16.
  return (process.getBuiltinModule?.(name) ??
    import(/* webpackIgnore: true */ /* @vite-ignore */ name)) as Awaitable<T>;
}
