import { createHash } from 'node:crypto';

export interface Script {
  readonly source: string;
  readonly sha: string;
}

export function script(source: string): Script {
  return { source, sha: createHash('sha1').update(source).digest('hex') };
}

/** Sets `now`, in milliseconds by the server's clock. */
export const CLOCK = `
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000`;
