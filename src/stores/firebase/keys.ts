import { digest } from '../key-value/records';

/** Two keys and the store's path must fit in Firebase's 768 bytes. */
const LONGEST = 200;

/** Leaves nothing that Firebase forbids in a key or reads as a number, and keeps prefixes. */
function escape(text: string): string {
  const hex = (unit: string) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `_${text.slice(0, LONGEST).replace(/[^\w:-]/g, hex)}`;
}

/** What the keys of all texts with a prefix start with. */
export function keyPrefix(prefix: string): string {
  return escape(prefix).slice(0, LONGEST);
}

export async function keyFor(text: string): Promise<string> {
  const key = escape(text);
  return key.length <= LONGEST ? key : `${keyPrefix(text)}=${await digest(text)}`;
}
