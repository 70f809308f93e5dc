import { fileURLToPath } from 'node:url';
import example from './example.config.mjs';

const nextsOwn = { cacheHandler: undefined, cacheHandlers: {} };

export default {
  ...example,
  ...(process.env.DEFAULT_HANDLERS && nextsOwn),
  turbopack: { root: fileURLToPath(new URL('../..', import.meta.url)) },
  typescript: { ignoreBuildErrors: !!process.env.SKIP_TYPES },
  experimental: { cpus: 1 },
};
