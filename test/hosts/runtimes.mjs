import { delimiter, dirname } from 'node:path';
import { fileURLToPath } from 'node:url';

const installed = (path) => fileURLToPath(new URL(`node_modules/${path}`, import.meta.url));

/** Each runtime's executable. They are built for Linux on x64. */
export const RUNTIMES = {
  'Node 22': installed('node-22/bin/node'),
  'Node 24': installed('node-24/bin/node'),
  'Node 26': installed('node-26/bin/node'),
  Bun: installed('@oven/bun-linux-x64/bin/bun'),
  Deno: installed('@deno/linux-x64-glibc/deno'),
};

/** Node 24 comes first, and no host reports home or looks for updates. */
export const ENVIRONMENT = {
  ...process.env,
  PATH: dirname(RUNTIMES['Node 24']) + delimiter + process.env.PATH,
  NEXT_TELEMETRY_DISABLED: '1',
  DO_NOT_TRACK: '1',
  DENO_NO_UPDATE_CHECK: '1',
  WRANGLER_SEND_METRICS: 'false',
};
