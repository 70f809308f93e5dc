import type { Awaitable } from '../awaitable';
import { toBase64 } from '../encoding/base64';

/** The number is that of the stored format, so releases that differ in it share nothing. */
export const PREFIX = 'next:1:';

/** The key of a `'use cache'` entry holds the function's arguments, and can be of any length. */
const LONGEST_KEY = 2048;

/** The cache's key for one of Next's. It holds no `*`, so it is never a pattern. */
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
