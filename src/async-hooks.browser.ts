// A bundle for browsers has this in place of async-hooks.ts: see `browser` in package.json.
// Such a bundle also runs on Cloudflare Workers, which have the module.
const { process } = globalThis as Partial<typeof globalThis>;

// Next.js's edge runtime has no version, and a `getBuiltinModule` that throws.
export const Resource = process?.versions?.node
  ? process.getBuiltinModule?.('node:async_hooks')?.AsyncResource
  : undefined;
export const root = Resource && new Resource('runcache');
