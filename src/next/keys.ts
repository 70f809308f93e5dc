import { toBase64 } from '../encoding/bytes';
import type { Awaitable } from '../util/promises';

/** The number is the stored format's version, so releases with different formats share nothing. */
export const PREFIX = 'next:1:';

/** Longer keys are hashed. A `'use cache'` key holds the function's arguments, so has no limit. */
const LONGEST_KEY = 2048;

/** Maps a Next.js key to a cache key. `*` is escaped, so the result is never a pattern. */
export function keyFor(group: string, key: string): Awaitable<string> {
  if (key.length > LONGEST_KEY)
    return digest(key).then((hash) => `${PREFIX}${escape(group)}#${hash}`);
  return PREFIX + escape(`${group}:${key}`);
}

function escape(text: string): string {
  return text.replace(/[*%]/g, (char) => (char === '*' ? '%2A' : '%25'));
}

async function digest(key: string): Promise<string> {
  // As JSON, since UTF-8 would make all lone surrogates alike.
  const bytes = new TextEncoder().encode(JSON.stringify(key));
  return toBase64(new DataView(await crypto.subtle.digest('SHA-256', bytes)));
}
