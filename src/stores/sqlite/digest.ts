import type { Body } from '../backend';

const FNV_BASIS = 0x811c9dc5 | 0;
const FNV_PRIME = 0x01000193;

/** The hash by which values are indexed: FNV-1a over code units. It is part of the file format. */
export function digestOf(body: Body): number {
  const isText = typeof body === 'string';
  let hash = FNV_BASIS;
  for (let index = 0; index < body.length; index++)
    hash = Math.imul(hash ^ (isText ? body.charCodeAt(index) : body[index]!), FNV_PRIME);
  return hash;
}
