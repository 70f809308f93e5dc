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
