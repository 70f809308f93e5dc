const OFFSET_BASIS = 0x811c9dc5 | 0;
const PRIME = 0x01000193;

/**
 * The 32-bit FNV-1a hash of bytes, or of a string's UTF-16 code units, as a signed integer. SQLite,
 * Keyv and Next.js data hold these hashes, so the outputs must never change.
 */
export function fnv1a(input: string | Uint8Array): number {
  const isText = typeof input === 'string';
  let hash = OFFSET_BASIS;
  for (let index = 0; index < input.length; index++)
    hash = Math.imul(hash ^ (isText ? input.charCodeAt(index) : input[index]!), PRIME);
  return hash;
}
