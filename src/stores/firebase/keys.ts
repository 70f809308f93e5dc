import { digest } from '../key-value/records';

/** Two keys and the store's path must fit in Firebase's 768 bytes. */
const LONGEST = 200;

/** Escapes text so that Firebase neither forbids it nor reads it as a number. Keeps prefixes. */
function escape(text: string): string {
  const hex = (unit: string) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `_${text.slice(0, LONGEST).replace(/[^\w:-]/g, hex)}`;
}

/** The Firebase key prefix shared by all texts that start with `prefix`. */
export function keyPrefix(prefix: string): string {
  return escape(prefix).slice(0, LONGEST);
}

export async function keyFor(text: string): Promise<string> {
  const key = escape(text);
  return key.length <= LONGEST ? key : `${keyPrefix(text)}=${await digest(text)}`;
}
