// A bundle for browsers has this in place of process-exit.ts: see `browser` in package.json.
export function watchProcess(): undefined {}
