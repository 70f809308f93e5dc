// A bundle for browsers has this in place of async-hooks.ts: see `browser` in package.json.
// Such a bundle also runs on Cloudflare Workers, which have the module.
const { process } = globalThis as Partial<typeof globalThis>;

export const Resource = process?.getBuiltinModule?.('node:async_hooks')?.AsyncResource;
export const root = Resource && new Resource('runcache');
