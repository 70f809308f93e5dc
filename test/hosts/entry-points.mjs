import { readFileSync } from 'node:fs';

const manifest = new URL('node_modules/runcache-ts/package.json', import.meta.url);

/** What a user can import from the packed package. */
export const ENTRY_POINTS = Object.keys(JSON.parse(readFileSync(manifest, 'utf8')).exports)
  .filter((path) => path !== './package.json')
  .map((path) => `runcache-ts${path.slice(1)}`);
