// It imports nothing of the package, since a bundle for browsers swaps it for async-hooks.browser.ts.
import type * as hooks from 'node:async_hooks';

export let Resource: typeof hooks.AsyncResource | undefined;
/** A context that holds nothing. */
export let root: hooks.AsyncResource | undefined;

function adopt({ AsyncResource }: typeof hooks): void {
  Resource = AsyncResource;
  root = new AsyncResource('runcache');
  // Node has no way to leave every context, and the package may be imported during a request.
  for (const symbol of Object.getOwnPropertySymbols(root))
    if (/Store|frame/.test(symbol.description!)) Reflect.deleteProperty(root, symbol);
}

async function load(name: string): Promise<void> {
  const { process } = globalThis as Partial<typeof globalThis>;
  if (!process?.versions?.node) return;
  // `getBuiltinModule` came in Node 20.16.
  const module =
    process.getBuiltinModule?.(name) ??
    ((await import(/* webpackIgnore: true */ /* @vite-ignore */ name)) as object);
  adopt(module as typeof hooks);
}

load('node:async_hooks').catch(() => undefined);
