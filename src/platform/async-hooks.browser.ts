// Browser bundles use this file instead of async-hooks.ts: see `browser` in package.json. They also
// run on Cloudflare Workers, which do have `node:async_hooks`.
const { process } = globalThis as Partial<typeof globalThis>;

// Next.js's edge runtime has no version, and a `getBuiltinModule` that throws.
export const Resource = process?.versions?.node
  ? process.getBuiltinModule?.('node:async_hooks')?.AsyncResource
  : undefined;
export const root = Resource && new Resource('runcache');
