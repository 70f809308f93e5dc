// Browser bundles use this file instead of process-exit.ts: see `browser` in package.json.
export function watchProcess(): undefined {}
