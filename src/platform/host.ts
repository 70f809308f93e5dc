import type { Awaitable } from '../util/promises';

/** The global object. Any one host lacks some of what TypeScript declares on it. */
export const globals = globalThis as Partial<typeof globalThis>;

/** What another library, or another copy of this one, has registered under a global symbol. */
export function registered<T>(name: symbol): T | undefined {
  return (globalThis as Record<symbol, T | undefined>)[name];
}

/** One value for every copy of the package in this process, such as its ESM and CJS builds. */
export function sharedByCopies<T>(name: string, create: () => T): T {
  return ((globalThis as Record<symbol, T | undefined>)[Symbol.for(name)] ??= create());
}

// Node's modules and globals are reached at run time, so that a browser bundle never imports or
// polyfills them. Bun and Deno count as Node.

export const nodeBuffer = () => globals.Buffer;

export const workingDirectory = () => globals.process?.cwd?.() ?? '';

// Next.js's edge runtime has a `process` with no version, whose `getBuiltinModule` throws.
const nodeProcess = () => (globals.process?.versions?.node ? globals.process : undefined);

/** One of Node's modules, if it can be had without waiting. That takes Node 20.16. */
export function builtInModuleNow<T>(name: string): T | undefined {
  return nodeProcess()?.getBuiltinModule?.(name) as T | undefined;
}

/** One of Node's modules, or `undefined` on a host that has none. */
export function builtInModule<T>(name: string): Awaitable<T> | undefined {
  if (!nodeProcess()) return undefined;
  return builtInModuleNow(name) ?? import(/* webpackIgnore: true */ /* @vite-ignore */ name);
}
