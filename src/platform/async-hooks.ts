// Browser bundles swap this file for async-hooks.browser.ts, so it imports no other file of ours.
import type * as hooks from 'node:async_hooks';

export let Resource: typeof hooks.AsyncResource | undefined;
/** An empty async context. */
export let root: hooks.AsyncResource | undefined;

function adopt({ AsyncResource }: typeof hooks): void {
  Resource = AsyncResource;
  root = new AsyncResource('runcache');
  // The package may be imported during a request, whose context `root` would then inherit. Node has
  // no API for leaving every context, so delete the inherited stores by hand.
  for (const symbol of Object.getOwnPropertySymbols(root))
    if (/Store|frame/.test(String(symbol))) Reflect.deleteProperty(root, symbol);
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
